import { spawnSync } from 'node:child_process';
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, posix } from 'node:path';
import { fileURLToPath } from 'node:url';
import { afterEach, beforeEach, describe, expect, it } from '@jest/globals';

let folder: string;

beforeEach(() => {
  folder = mkdtempSync(join(tmpdir(), 'project-check-'));
});

afterEach(() => rmSync(folder, { recursive: true }));

function write(path: string, text: string) {
  mkdirSync(join(folder, posix.dirname(path)), { recursive: true });
  writeFileSync(join(folder, path), text);
}

function check(script: string, argument: string) {
  const path = fileURLToPath(new URL(`../../.ci/${script}`, import.meta.url));
  return spawnSync(process.execPath, [path, argument], { cwd: folder, encoding: 'utf8' });
}

describe('the check of the imports', () => {
  /** Writes a module that imports a type for each `importer > imported`. */
  function checkImports(imports: string[]) {
    for (const [importer, imported] of imports.map((text) => text.split(' > ') as [string, string])) {
      write(`lib/${imported}.ts`, 'export type T = 1;');
      write(
        `lib/${importer}.ts`,
        `import type { T } from './${posix.relative(posix.dirname(importer), imported)}.js';`,
      );
    }
    return check('check-imports.js', 'lib');
  }

  it('passes imports that all point one way', () => {
    expect(
      checkImports([
        'index > mechanisms/basic/w',
        'module/x > mechanisms/basic/w',
        'mechanisms/bearer/x > mechanisms/provider/y',
        'pipeline/s/x > pipeline/w',
        'pipeline/s/y > mechanisms/contract/y',
        'base/z > base/y',
      ]).status,
    ).toBe(0);
  });

  it.each([
    ['http/x > pipeline/y', 'http lies below pipeline'],
    ['module/x > utils/y', 'lib/utils is not one of the layers'],
    ['pipeline/x > mechanisms/basic/y', 'the core must not know a built-in'],
    ['mechanisms/interceptors/x > mechanisms/openid/y', 'the core must not know a built-in'],
  ])('fails %s', (text, fault) => {
    expect(checkImports([text])).toMatchObject({ status: 1, stderr: expect.stringContaining(fault) });
  });

  it.each([
    ["import type { Open } from '../../http/y.js';", 0],
    ["import type { Closed as Open } from '../../http/y.js';", 1],
    ["import * as all from '../../http/y.js';", 1],
    ["export type { Closed } from '../../http/y.js';", 1],
    ["export type T = import('../../http/y.js').Closed;", 1],
    ["await import('../../http/y.js');", 1],
  ])('answers a built-in that has %s with %i', (line, status) => {
    write('lib/http/y.ts', 'export type Open = 1; export type Closed = 2;');
    write('lib/extend.ts', "export type { Open } from './http/y.js';");
    write('lib/mechanisms/basic/x.ts', line);
    const stderr = status === 0 ? '' : expect.stringContaining('neither the root nor /extend exports');
    expect(check('check-imports.js', 'lib')).toMatchObject({ status, stderr });
  });

  it.each([
    ['three folders', ['a/x > b/y', 'b/z > c/y', 'c/z > a/y']],
    ['subfolders', ['a/s/x > b/s/y', 'b/t/z > a/t/w']],
    ['a folder and its parent', ['index > a/y', 'a/z > other']],
  ])('fails a cycle through %s', (_name, imports) => {
    expect(checkImports(imports)).toMatchObject({ status: 1, stderr: expect.stringContaining('Cycle: lib/') });
  });
});

describe('the check of the examples', () => {
  it('names the line of each example that does not compile by itself', () => {
    const examples = [
      "import { SecurityContext } from 'nestjs-jakarta-security';",
      'let context: SecurityContext;',
      "import { SecurityModule } from 'nestjs-jakarta-security/security.module';",
    ];
    write('page.md', examples.map((example) => '```ts\n' + example + '\n```\n').join(''));
    const { status, stdout, stderr } = check('check-docs.js', 'page.md');
    expect(status).toBe(1);
    expect(stdout).toContain('1 of 3 examples compile');
    expect(stderr.match(/^page\.md:\d+/gm)).toEqual(['page.md:5', 'page.md:8']);
  });
});
