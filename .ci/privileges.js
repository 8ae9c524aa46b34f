import { readFileSync } from 'node:fs';
import { posix } from 'node:path';
import ts from 'typescript';
import { BUILT_IN } from './layers.js';

const PUBLIC_ENTRIES = ['lib/index.ts', 'lib/extend.ts'];

/** Each name that a file takes from another file of the project, as `file#name`. A whole module is `file#*`. */
function namesTakenBy(file) {
  const taken = [];
  const visit = (node) => {
    const isCall = ts.isCallExpression(node) && node.expression.kind === ts.SyntaxKind.ImportKeyword;
    const specifier = isCall ? node.arguments[0] : (node.moduleSpecifier ?? node.argument?.literal);
    if (specifier?.text?.startsWith('.')) {
      const from = posix.join(posix.dirname(file), specifier.text).replace(/\.js$/, '.ts');
      const listed = node.importClause?.name
        ? undefined
        : (node.importClause?.namedBindings ?? node.exportClause)?.elements;
      const names = listed?.map(({ propertyName, name }) => (propertyName ?? name).text) ?? [
        node.qualifier?.text ?? '*',
      ];
      taken.push(...names.map((name) => `${from}#${name}`));
    }
    ts.forEachChild(node, visit);
  };
  visit(ts.createSourceFile(file, readFileSync(file, 'utf8'), ts.ScriptTarget.Latest));
  return taken;
}

/** A message for each name that a built-in imports and an outsider could not. */
export function privilegeFaults(files) {
  const exported = new Set(files.filter((file) => PUBLIC_ENTRIES.includes(file)).flatMap(namesTakenBy));
  return files
    .filter((file) => BUILT_IN.test(file))
    .flatMap((file) =>
      namesTakenBy(file)
        .filter((name) => !name.startsWith('lib/base/') && !BUILT_IN.test(name) && !exported.has(name))
        .map((name) => `Privilege: ${file} imports ${name}, which neither the root nor /extend exports.`),
    );
}
