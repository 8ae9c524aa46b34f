import { invalidOption } from '../base/options/parse-options.js';
import { SecurityConfigurationError } from '../base/security-error.js';
import { quote } from '../base/security-log.js';
import type { AuthenticationMechanisms } from './authentication-mechanisms.js';
import type { MechanismTraits } from './contract/mechanism-traits.js';
import type { MechanismEntry } from './mechanism-entry.js';

/** The application's mechanisms, in order and by name. */
export class MechanismList implements AuthenticationMechanisms {
  private readonly usual: readonly MechanismEntry[];

  constructor(readonly all: readonly MechanismEntry[]) {
    this.usual = all.filter(({ onlyWhereNamed }) => !onlyWhereNamed);
    for (const [index, { name }] of all.entries()) {
      if (this.find(name) !== all[index]) {
        throw invalidOption(
          `mechanisms[${index}]`,
          `has the name "${name}", as an earlier one has. Give it a name of its own`,
        );
      }
    }
  }

  [Symbol.iterator](): Iterator<MechanismEntry> {
    return this.all[Symbol.iterator]();
  }

  get traits(): readonly MechanismTraits[] {
    return this.all.flatMap((mechanism) => mechanism.traits);
  }

  find(name: string | undefined): MechanismEntry | undefined {
    return this.all.find((mechanism) => mechanism.name === name);
  }

  /** @param user What asks for the name, for the error. */
  get(name: string, user: string = 'The application'): MechanismEntry {
    const mechanism = this.find(name);
    if (mechanism) return mechanism;
    const known = this.all.map((entry) => entry.name).join(', ') || 'none';
    throw new SecurityConfigurationError(
      `${user} names the mechanism ${quote(String(name))}. The mechanisms are: ${known}.`,
      { code: 'UNKNOWN_MECHANISM' },
    );
  }

  only(names: readonly string[] | undefined): readonly MechanismEntry[] {
    return names === undefined ? this.usual : this.all.filter((mechanism) => names.includes(mechanism.name));
  }
}
