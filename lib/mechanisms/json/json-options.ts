import * as v from 'valibot';
import { type MechanismOptions, mechanismEntries, passedOn } from '../../base/options/mechanism-options.js';
import { nonEmptyText, optionsObject } from '../../base/options/parse-options.js';
import type { RememberMeOptions } from '../interceptors/remember-me/remember-me-options.js';

/** The options of `jsonAuthentication`. */
export interface JsonAuthenticationOptions extends MechanismOptions {
  /** The field of a login's body that holds the name, such as `email`. Default: `username`. */
  usernameField?: string;
  /** The field that holds the password. Default: `password`. */
  passwordField?: string;
  /** Turns remember-me on, for logins that send `rememberMe: true`. Default: off. */
  rememberMe?: RememberMeOptions;
}

export const jsonSchema = v.pipe(
  optionsObject({
    ...mechanismEntries,
    usernameField: v.optional(nonEmptyText, 'username'),
    passwordField: v.optional(nonEmptyText, 'password'),
    rememberMe: passedOn<RememberMeOptions>(),
  }),
  v.check(
    ({ usernameField, passwordField }) => new Set([usernameField, passwordField, 'rememberMe']).size === 3,
    'must give usernameField and passwordField different names, other than rememberMe',
  ),
);
export type JsonSettings = v.InferOutput<typeof jsonSchema>;
