/** Tests an object's labels. */
export type Selector = (labels: Readonly<Record<string, string>>) => boolean;

/** Kubernetes sets no limit, and real selectors are a few dozen characters. */
export const MAX_SELECTOR_LENGTH = 4096;

/** Runs up to the next comma that is outside brackets. */
const TERM = /(?<=^|,)(?:\([^)]*\)?|[^,(])*/g;
const KEY = '([A-Za-z0-9][-A-Za-z0-9_./]*)';
const VALUE = '[-A-Za-z0-9_.]*';
const EXISTS = new RegExp(`^(!?)\\s*${KEY}$`);
const EQUALS = new RegExp(`^${KEY}\\s*(==?|!=)\\s*(${VALUE})$`);
const IN_SET = new RegExp(`^${KEY}\\s+(in|notin)\\s*\\(([-A-Za-z0-9_.,\\s]*)\\)$`);

/** Reads a label selector as kubectl takes it, such as `app=web,tier in (a,b),!canary`. Empty selects all. */
export function parseSelector(text: string): Selector {
  if (text.length > MAX_SELECTOR_LENGTH) throw new Error(`It is longer than ${MAX_SELECTOR_LENGTH} characters.`);
  const terms = text.trim() === '' ? [] : Array.from(text.matchAll(TERM), ([term]) => parseTerm(term.trim()));
  return (labels) => terms.every((term) => term(labels));
}

function parseTerm(term: string): Selector {
  const [, negation, bareKey] = EXISTS.exec(term) ?? [];
  if (bareKey) return (labels) => Object.hasOwn(labels, bareKey) === !negation;
  const [, key, operator, list = ''] = EQUALS.exec(term) ?? IN_SET.exec(term) ?? [];
  if (!key) throw new Error(`"${term}" is not a label test such as a=b, a!=b, a in (b,c), a or !a.`);
  const values = new Set<string | undefined>(list.split(',').map((value) => value.trim()));
  const wanted = operator !== '!=' && operator !== 'notin';
  return (labels) => values.has(labels[key]) === wanted;
}

export interface LabelSelector {
  matchLabels?: Record<string, string>;
  matchExpressions?: { key: string; operator: string; values?: string[] }[];
}

/** The text of a selector that a workload's spec holds. */
export function formatSelector({ matchLabels = {}, matchExpressions = [] }: LabelSelector): string {
  const expressions = matchExpressions.map(({ key, operator, values = [] }) => {
    if (operator === 'Exists') return key;
    return operator === 'DoesNotExist' ? `!${key}` : `${key} ${operator.toLowerCase()} (${values.join(',')})`;
  });
  return [...Object.entries(matchLabels).map(([key, value]) => `${key}=${value}`), ...expressions].join(',');
}
