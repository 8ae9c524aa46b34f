// A Stryker test runner that loads Nest once. Jest loads it again for each file and mutant, which takes hours.
// Test files are evaluated anew for each mutant, so their decorators run mutated too.
import { readdirSync } from 'node:fs';
import { register } from 'node:module';
import { pathToFileURL } from 'node:url';

const TEST_TIMEOUT_MS = 3000;
const HUNG = new Error('The test hung.');

const suiteFiles = () => [
  'test/identity-stores/handler.test.ts',
  ...readdirSync('test/authorization')
    .filter((name) => name.endsWith('.test.ts') && name !== 'path-spellings.test.ts')
    .map((name) => `test/authorization/${name}`),
  'test/mechanisms/several-mechanisms.test.ts',
  'test/platform/microservices.test.ts',
];

function inTime(work) {
  let timer;
  const limit = new Promise((_resolve, reject) => (timer = setTimeout(reject, TEST_TIMEOUT_MS, HUNG)));
  return Promise.race([Promise.resolve().then(work), limit]).finally(() => clearTimeout(timer));
}

/** An id is a file and a position in its tree, such as `a.test.ts>0>3`. */
const isWithin = (id, suiteId) => `${id}>`.startsWith(`${suiteId}>`);

class InProcessRunner {
  #stryker = (globalThis.__stryker__ ??= {});
  #evaluations = 0;
  #globals;

  capabilities() {
    return { reloadEnvironment: false };
  }

  async init() {
    register(pathToFileURL('test/mutation/loader.js'));
    this.#globals = await import(pathToFileURL('test/mutation/jest-globals.js').href);
    await import(pathToFileURL('test/support/application.ts').href);
  }

  async dryRun() {
    const tests = [];
    await this.#run(() => true, tests);
    const { mutantCoverage } = this.#stryker;
    // What a file or a `beforeAll` runs counts for every test below it.
    const perTest = tests.map(({ id }) => {
      const hits = {};
      for (const [owner, counts] of Object.entries(mutantCoverage.perTest))
        if (isWithin(id, owner))
          for (const [mutant, count] of Object.entries(counts)) hits[mutant] = (hits[mutant] ?? 0) + count;
      return [id, hits];
    });
    // Stryker would start a new process for each mutant that is run both at import and by a test.
    const covered = new Set(perTest.flatMap(([, hits]) => Object.keys(hits)));
    const atImport = Object.entries(mutantCoverage.static).filter(([mutant]) => !covered.has(mutant));
    return {
      status: 'complete',
      tests,
      mutantCoverage: { static: Object.fromEntries(atImport), perTest: Object.fromEntries(perTest) },
    };
  }

  async mutantRun({ activeMutant, testFilter, hitLimit }) {
    Object.assign(this.#stryker, { activeMutant: activeMutant.id, hitLimit, hitCount: 0 });
    const tests = [];
    try {
      await this.#run((id) => testFilter?.some((wanted) => isWithin(wanted, id)) ?? true, tests);
      return { status: 'survived', nrOfTests: tests.length };
    } catch (error) {
      if (error === HUNG) return { status: 'timeout' };
      if (['ENOENT', 'ERR_MODULE_NOT_FOUND'].includes(error?.code))
        return { status: 'error', errorMessage: String(error) };
      const killedBy = (testFilter ?? []).filter((id) => isWithin(id, this.#stryker.currentTestId)).slice(0, 1);
      return { status: 'killed', killedBy, failureMessage: String(error), nrOfTests: tests.length + 1 };
    }
  }

  /** Rejects at the first failure. */
  async #run(isWanted, passed) {
    for (const file of suiteFiles().filter(isWanted)) {
      this.#stryker.currentTestId = file;
      try {
        const suite = await this.#globals.collect(file, `${pathToFileURL(file).href}?${this.#evaluations++}`);
        await this.#visit(suite, file, isWanted, passed);
      } finally {
        for (const cleanup of this.#globals.cleanups) await inTime(cleanup);
      }
    }
  }

  async #visit({ title, body, before, children }, id, isWanted, passed) {
    if (!isWanted(id)) return;
    this.#stryker.currentTestId = id;
    if (body) {
      const start = performance.now();
      await inTime(body);
      passed.push({ id, name: `${id} ${title}`, status: 0, timeSpentMs: performance.now() - start });
      return;
    }
    for (const hook of before) await inTime(hook);
    for (const [index, child] of children.entries()) await this.#visit(child, `${id}>${index}`, isWanted, passed);
  }
}

export const strykerPlugins = [{ kind: 'TestRunner', name: 'in-process', injectableClass: InProcessRunner }];
