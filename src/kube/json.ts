/** The value of JSON that someone else wrote, or undefined if it is not JSON. */
export function parseJson(text: string | undefined) {
  try {
    return text ? JSON.parse(text) : undefined;
  } catch {
    return undefined;
  }
}
