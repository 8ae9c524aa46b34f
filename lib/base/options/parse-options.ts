import * as v from 'valibot';
import { SecurityConfigurationError } from '../security-error.js';

/** An object of options. An unknown key is refused, with the list of the known ones. */
export function optionsObject<const T extends v.ObjectEntries>(
  entries: T,
): v.StrictObjectSchema<T, v.ErrorMessage<v.StrictObjectIssue>> {
  return v.strictObject(entries, (issue) => {
    if (issue.expected === 'never')
      return `is not an option. Remove it or use one of: ${Object.keys(entries).join(', ')}`;
    return issue.expected === 'Object' ? 'must be an object' : 'is required';
  });
}

export const nonEmptyText = v.pipe(v.string(), v.nonEmpty('must not be empty'));

export function wholeNumber(minimum: number, maximum: number = 2 ** 31 - 1): v.GenericSchema<number> {
  const message = `must be a whole number from ${minimum} to ${maximum}`;
  return v.pipe(v.number(message), v.integer(message), v.minValue(minimum, message), v.maxValue(maximum, message));
}

// Valibot's own messages repeat the value, which may be a secret.
function expectation(issue: v.BaseIssue<unknown>): string {
  return issue.expected
    ? `must be ${issue.kind === 'schema' ? '' : `of ${issue.type} `}${issue.expected}`
    : `must be a valid ${issue.type}`;
}

function describeIssue(issue: v.BaseIssue<unknown>, path: string): string {
  const steps = (issue.path ?? []).map(({ key }) => (typeof key === 'number' ? `[${key}]` : `.${String(key)}`));
  const fullPath = path + steps.join('');
  const nested = issue.issues?.find((inner) => inner.path !== undefined);
  return nested ? describeIssue(nested, fullPath) : `${fullPath.replace(/^\./, '')} ${issue.message}`;
}

export function invalidOption(path: string, fault: string): SecurityConfigurationError {
  return new SecurityConfigurationError(`SecurityModule option ${path} ${fault}.`);
}

/** Checks options and fills in their defaults. A schema's messages continue a sentence that starts with the path. */
export function parseOptions<S extends v.GenericSchema>(schema: S, input: unknown, path: string): v.InferOutput<S> {
  const result = v.safeParse(schema, input, { message: expectation });
  if (result.success) return result.output;
  const faults = result.issues.slice(0, 5).map((issue) => describeIssue(issue, path));
  throw new SecurityConfigurationError(`SecurityModule option ${faults.join('; ')}.`);
}
