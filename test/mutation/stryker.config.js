process.env.TEST_PLATFORM ??= 'express';

export default {
  mutate: [
    'lib/authorization/{access,role-rules,method-guard,places,call-refusal,declare-rule}.ts',
    'lib/authorization/resources/constraints/*.ts',
    'lib/authorization/resources/routes/route-policy.ts',
    'lib/pipeline/{access-judge,route-enforcer}.ts',
    'lib/identity-stores/default-identity-store-handler.ts',
  ],
  plugins: ['./test/mutation/runner.js'],
  testRunner: 'in-process',
  coverageAnalysis: 'perTest',
  ignoreStatic: true,
  mutator: { excludedMutations: ['StringLiteral'] },
  concurrency: 1,
  timeoutMS: 10_000,
  disableTypeChecks: false,
  ignorePatterns: ['/dist', '/sample', '/.cache'],
  tempDirName: '.cache/stryker',
  reporters: ['clear-text', 'json', 'progress-append-only'],
  clearTextReporter: { reportTests: false, logTests: false },
  jsonReporter: { fileName: '.cache/mutation.json' },
};
