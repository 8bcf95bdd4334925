// Reads YAML as kubectl does, for manifests and kubeconfigs.
import * as yaml from 'js-yaml';

export type Path = readonly PropertyKey[];

/** A document's value, and the offset where a field is written or, if it is missing, the nearest thing above it. */
export interface Parsed {
  value: unknown;
  offsetOf(path: Path): number;
}

/** Parsing takes up to 600 bytes for each item of a list or map, and a document should fit a heap of 512 MiB. */
export const MOST_ENTRIES = 700_000;

const { DOCUMENT, MAPPING, SEQUENCE, SCALAR, ALIAS, POP } = yaml.EVENT_ID;
const ANY_TAG = { matchByTagPrefix: true, tagName: '' };
/** kubectl reads YAML 1.1, but keeps dates and times such as 12:30 as text, and ignores tags that it does not know. */
const schema = yaml.CORE_SCHEMA.withTags(
  ...[yaml.mergeTag, yaml.boolYaml11Tag, yaml.legacyMapTag],
  {
    ...yaml.intYaml11Tag,
    resolve: (text, ...rest) => (text.includes(':') ? yaml.NOT_RESOLVED : yaml.intYaml11Tag.resolve(text, ...rest)),
  } satisfies typeof yaml.intYaml11Tag,
  // Python writes a kubeconfig's certificates with this tag.
  {
    ...yaml.strTag,
    tagName: yaml.binaryTag.tagName,
    resolve: (text: string) => Buffer.from(text, 'base64').toString(),
  },
  [yaml.strTag, yaml.seqTag, yaml.legacyMapTag].map((tag) => ({ ...tag, ...ANY_TAG })),
);

/** An upper bound on a document's anchors and items, found without parsing it. */
export function countEntries(text: string): number {
  const start = /\r\n?|\n|[,[{](?![\r\n])|&\S|[-?](?= +[-?] )/g;
  let count = 0;
  while (start.test(text)) count++;
  return count;
}

/** kubectl lets a closing bracket stand right under its key, where YAML wants it one space further in. */
export const indentBrackets = (text: string) => text.replace(/^ *(?=[\]}])/gm, '$& ');

/** Throws a `YAMLException` at the first error. Aliases share their anchor's value, which may then hold itself. */
export function parseYaml(source: string): Parsed[] {
  const events = yaml.parseEvents(source, {});
  const maxTotalMergeKeys = Math.min(10 * source.length, MOST_ENTRIES);
  const values = yaml.constructFromEvents(events, { source, schema, maxTotalMergeKeys });
  const roots = events.flatMap(({ type }, index) => (type === DOCUMENT ? index + 1 : []));
  const known = new Map<number, Map<string, Child>>();
  const offsetFrom = (root: number) => (path: Path) => {
    let [written, node] = [root, root];
    for (const step of path) {
      if (!known.has(node)) known.set(node, childrenOf(node, events, source));
      const child = known.get(node)?.get(String(step));
      if (!child) break;
      [written, node] = child;
    }
    return startOf(events[written], source);
  };
  return values.map((value, index) => ({ value, offsetOf: offsetFrom(roots[index] ?? 0) }));
}

/** The indexes of a key's event and its value's. For a list's item they are the same. */
type Child = [key: number, value: number];

/** An alias has no children of its own, so a fault under it is placed at its key. */
function childrenOf(parent: number, events: yaml.Event[], source: string): Map<string, Child> {
  const opens = (at: number) => events[at]?.type === MAPPING || events[at]?.type === SEQUENCE;
  const children = new Map<string, Child>();
  const isMap = events[parent]?.type === MAPPING;
  let key: number | undefined;
  for (let at = parent + 1, depth = Number(opens(parent)); depth > 0; at++) {
    if (events[at]?.type === POP) depth--;
    else if (depth === 1 && !isMap) children.set(`${children.size}`, [at, at]);
    else if (depth === 1 && key === undefined) key = at;
    else if (depth === 1 && key !== undefined) {
      const name = events[key];
      if (name?.type === SCALAR) children.set(yaml.getScalarValue(source, name), [key, at]);
      key = undefined;
    }
    if (opens(at)) depth++;
  }
  return children;
}

function startOf(event: yaml.Event | undefined, source: string): number {
  if (event?.type === ALIAS) return event.anchorStart - 1;
  if (event?.type !== SCALAR) return event && 'start' in event ? event.start : 0;
  return Math.max(0, event.valueStart - Number(/["']/.test(source.charAt(event.valueStart - 1))));
}
