// Fails if the folders under those named as arguments import each other in a cycle, if lib/ breaks its layers, or
// if a built-in imports what the package does not export. Imports of types count.
import { cruise } from 'dependency-cruiser';
import { cycleFaults } from './folder-cycles.js';
import { layerFaults } from './layers.js';
import { privilegeFaults } from './privileges.js';

const roots = process.argv.slice(2);
const { output } = await cruise(roots, {
  includeOnly: `^(${roots.join('|')})/`,
  exclude: '/dist/',
  tsPreCompilationDeps: true,
});
const imports = output.modules.flatMap(({ source, dependencies }) =>
  dependencies.map(({ resolved }) => [source, resolved]),
);
const files = output.modules.map(({ source }) => source);
const faults = [...cycleFaults(imports), ...layerFaults(imports), ...privilegeFaults(files)];

for (const fault of faults) console.error(fault);
console.log(`Faults in the imports of ${output.modules.length} modules: ${faults.length}.`);
// With a TypeScript that it does not support, dependency-cruiser finds no module and reports no error.
if (faults.length > 0 || output.modules.length === 0) process.exitCode = 1;
