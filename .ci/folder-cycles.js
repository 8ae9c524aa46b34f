// dependency-cruiser's own folder rule misses a cycle that passes through a subfolder, so only its graph is used.

/**
 * The two folders between which an import runs, just below the point where its paths part:
 * lib/a/x/f.ts -> lib/b/g.ts runs from lib/a to lib/b, and lib/a/f.ts -> lib/a/x/g.ts from lib/a/* to lib/a/x.
 */
function foldersOf(importer, imported) {
  const [from, to] = [importer, imported].map((path) => [...path.split('/').slice(0, -1), '*']);
  const parting = from.findIndex((segment, index) => segment !== to[index]);
  return parting < 0 ? undefined : [from, to].map((segments) => segments.slice(0, parting + 1).join('/'));
}

/** For each folder, the folders that it imports, each with one import as evidence. */
function folderGraph(imports) {
  const graph = new Map();
  for (const [importer, imported] of imports) {
    const [from, to] = foldersOf(importer, imported) ?? [];
    if (from) graph.set(from, (graph.get(from) ?? new Map()).set(to, `${importer} imports ${imported}`));
  }
  return graph;
}

function findCycles(graph) {
  const cycles = [];
  const finished = new Set();
  function visit(folder, trail) {
    if (trail.includes(folder)) cycles.push([...trail.slice(trail.indexOf(folder)), folder]);
    else if (!finished.has(folder)) {
      for (const next of graph.get(folder)?.keys() ?? []) visit(next, [...trail, folder]);
      finished.add(folder);
    }
  }
  for (const folder of graph.keys()) visit(folder, []);
  return cycles;
}

/** A message for each cycle among folders, with the imports that make it. */
export function cycleFaults(imports) {
  const graph = folderGraph(imports);
  return findCycles(graph).map((cycle) =>
    [`Cycle: ${cycle.join(' -> ')}`, ...cycle.slice(1).map((to, index) => graph.get(cycle[index]).get(to))].join(
      '\n  ',
    ),
  );
}
