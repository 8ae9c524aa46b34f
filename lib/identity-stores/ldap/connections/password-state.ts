import type { BerReader, Control } from 'ldapts';
import type { LdapResult } from './directory-faults.js';

/** draft-behera-ldap-password-policy §6. OpenLDAP says nothing of a reset password unless it is asked with this. */
const PASSWORD_POLICY = '1.3.6.1.4.1.42.2.27.8.5.1';
/** 389 Directory Server and FreeIPA send this unasked. */
const PASSWORD_EXPIRED = '2.16.840.1.113730.3.4.4';
const WARNING = 0xa0;
const GRACE_LOGINS = 0x81;
const ERROR = 0x81;
const EXPIRED = 'password expired';
const POLICY_ERRORS: readonly string[] = [EXPIRED, 'account locked', 'must change password after a reset'];

const ACTIVE_DIRECTORY_STATES: Readonly<Record<string, string>> = {
  '530': 'login not allowed at this time',
  '531': 'login not allowed from this computer',
  '532': EXPIRED,
  '533': 'account disabled',
  '701': 'account expired',
  '773': 'must change password',
  '775': 'account locked',
};

/** The `533` of Active Directory's `data 533`. */
export function dataCode(diagnostic: string): string | undefined {
  return /\bdata ([\da-f]{1,8})\b/i.exec(diagnostic)?.[1]?.toLowerCase();
}

/** What a server says about the account in its answer to one bind. A bind may succeed only to change the password. */
export class PasswordState {
  /** Set if the password has expired, and the server's policy still allows this login. */
  graceLoginsLeft: number | undefined;
  private policyError: string | undefined;
  private expired = false;

  /** For the request. ldapts drops a response control unless one of these has its type, so the second writes nothing. */
  controls(Base: typeof Control): Control[] {
    return [
      Object.assign(new Base(PASSWORD_POLICY), { parse: (reader: BerReader): void => this.readPolicy(reader) }),
      Object.assign(new Base(PASSWORD_EXPIRED), {
        write: (): void => undefined,
        parse: (): void => void (this.expired = true),
      }),
    ];
  }

  /** Why the account may not log in, even if the bind was not refused. */
  obstacle(refusal: LdapResult | undefined): string | undefined {
    const code = dataCode(refusal?.diagnostic ?? '') ?? '';
    const state = ACTIVE_DIRECTORY_STATES[code];
    if (state) return `${state} (data ${code})`;
    if (this.policyError && this.policyError !== EXPIRED) return this.policyError;
    if (this.graceLoginsLeft !== undefined && !refusal) return undefined;
    return this.policyError ?? (this.expired ? `${EXPIRED}, or must change password after a reset` : undefined);
  }

  private readPolicy(reader: BerReader): void {
    if (reader.readSequence() === null) return;
    if (reader.peek() === WARNING) {
      reader.readSequence();
      const tag = reader.peek() ?? 0;
      const count = reader.readTag(tag);
      if (tag === GRACE_LOGINS && count !== null && count >= 0) this.graceLoginsLeft = count;
    }
    if (reader.peek() === ERROR) this.policyError = POLICY_ERRORS[reader.readTag(ERROR) ?? -1];
  }
}
