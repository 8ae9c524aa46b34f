/** The folders of lib/. Each may import only those after it. docs/architecture.md says what belongs in each. */
const LAYERS = [
  'testing',
  'module',
  'features',
  'platform',
  'pipeline',
  'authorization',
  'mechanisms',
  'context',
  'state',
  'identity-stores',
  'http',
  'base',
];

/** Any folder of mechanisms/ but these is a built-in, and so is each of features/. */
export const BUILT_IN = /^lib\/(features\/[^/]+|mechanisms\/(?!(contract|dialog|interceptors)\/)[^/]+)\//;
/** These put the parts together. */
const WIRING = /^lib\/(module\/|testing\/|[^/]+$)/;

/** `undefined` for an entry point, and for anything outside lib/. */
const folderOf = (path) => /^lib\/([^/]+)\//.exec(path)?.[1];

function faultOf(importer, imported) {
  const [from, to] = [importer, imported].map(folderOf);
  const stray = [from, to].find((folder) => folder !== undefined && !LAYERS.includes(folder));
  if (stray) return `lib/${stray} is not one of the layers`;
  if (from && to && LAYERS.indexOf(to) < LAYERS.indexOf(from)) return `${from} lies below ${to}`;
  if (from && BUILT_IN.test(imported) && !BUILT_IN.test(importer) && !WIRING.test(importer))
    return 'the core must not know a built-in';
  return undefined;
}

/** A message for each import that goes against the layers. */
export function layerFaults(imports) {
  return imports.flatMap(([importer, imported]) => {
    const fault = faultOf(importer, imported);
    return fault ? [`Layers: ${importer} imports ${imported}, but ${fault}.`] : [];
  });
}
