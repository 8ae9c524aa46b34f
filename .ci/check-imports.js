// Fails if the folders under those named as arguments import each other in a cycle, or lib/ breaks its layers.
// Imports of types count.
import { cruise } from 'dependency-cruiser';
import { cycleFaults } from './folder-cycles.js';
import { layerFaults } from './layers.js';

const roots = process.argv.slice(2);
const { output } = await cruise(roots, {
  includeOnly: `^(${roots.join('|')})/`,
  exclude: '/dist/',
  tsPreCompilationDeps: true,
});
const imports = output.modules.flatMap(({ source, dependencies }) =>
  dependencies.map(({ resolved }) => [source, resolved]),
);
const faults = [...cycleFaults(imports), ...layerFaults(imports)];

for (const fault of faults) console.error(fault);
console.log(`Faults in the imports of ${output.modules.length} modules: ${faults.length}.`);
// With a TypeScript that it does not support, dependency-cruiser finds no module and reports no error.
if (faults.length > 0 || output.modules.length === 0) process.exitCode = 1;
