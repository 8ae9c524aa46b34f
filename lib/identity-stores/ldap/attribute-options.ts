import * as v from 'valibot';
import { storeOption } from '../../base/options/dynamic-option.js';
import { wholeNumber } from '../../base/options/parse-options.js';
import { usualName } from './attribute-names.js';

type Entry<T> = v.OptionalSchema<v.GenericSchema<unknown, () => T>, T>;

export function option<T>(name: string, schema: v.GenericSchema<unknown, T>, fallback: T): Entry<T> {
  return v.optional(storeOption(name, schema), fallback);
}

/** An option whose empty value means that it is not set. */
export function textOption(
  name: string,
  schema: v.GenericSchema<string> = v.string(),
  unset: string = '',
): Entry<string> {
  const text = v.pipe(
    v.optional(v.string(), ''),
    v.transform((value) => value || unset),
    schema,
  );
  return option(name, text, unset);
}

export const attributeName = v.pipe(
  v.string(),
  v.regex(/^(?:[a-z][a-z\d-]*|\d+(?:\.\d+)+)?$/i, 'must be the name of an attribute, or its OID'),
  v.transform(usualName),
);

export const baseDn = v.pipe(v.string(), v.regex(/^$|^[^=,]+=./s, 'must be a DN, like ou=people,dc=example,dc=com'));

/** The entries that both directory stores take. */
export const searchEntries = {
  callerSearchBase: textOption('callerSearchBase', baseDn),
  groupSearchBase: textOption('groupSearchBase', baseDn),
  groupNameAttribute: textOption('groupNameAttribute', attributeName, 'cn'),
  readTimeout: option('readTimeout', wholeNumber(0), 0),
  maxResults: option('maxResults', wholeNumber(1), 1000),
};

export type Current<Entries extends Record<string, v.GenericSchema<unknown, () => unknown>>> = {
  readonly [Name in keyof Entries]: ReturnType<v.InferOutput<Entries[Name]>>;
};

/** Reads each of these options once, so that one validation sees one set of values. */
export function currentValues<Entries extends Record<string, v.GenericSchema<unknown, () => unknown>>>(
  entries: Entries,
  settings: Record<keyof NoInfer<Entries>, () => unknown>,
): Current<Entries> {
  const names: (keyof Entries)[] = Object.keys(entries);
  return Object.fromEntries(names.map((name) => [name, settings[name]()])) as Current<Entries>;
}
