import { quote } from '../../../base/security-log.js';
import { CredentialValidationResult, invalidBecause } from '../../credential-validation-result.js';
import { differsOnlyInCase } from '../../same-name.js';
import { STATE_ATTRIBUTES, accountObstacle } from '../account-state.js';
import type { BindRefusal, Directory, DirectoryEntry } from '../connections/directory.js';
import { dataCode } from '../connections/password-state.js';
import { DirectoryReader, unreadable } from '../directory-reader.js';
import { type DirectoryAccounts, refuseAfterDecoy, type StoreContext } from '../directory-store.js';
import { sameText, textsOf, uniqueIdOf, guidFilter } from '../entry-attributes.js';
import { allOf, anyOf, equals } from '../search-filter.js';
import { type ActiveDirectorySettings, domainDn } from './active-directory-options.js';
import { type LogonName, parseLogonName } from './logon-name.js';
import { securityGroups } from './security-groups.js';

/** Leaves out computers and trusts. */
const IS_USER = '(sAMAccountType=805306368)';
const NO_ACCOUNT = 'no such account in this domain';

interface DomainStore extends StoreContext {
  /** By DNS name. It outlives one call, since a domain keeps its name. */
  readonly netbiosNames: Map<string, string>;
}

const REASONS: Readonly<Record<string, string>> = { '525': 'unknown caller', '52e': 'wrong name or password' };

/** Why a bind was refused, from the `data 533` in the server's text. */
function refusalReason({ resultCode, diagnostic, obstacle }: BindRefusal): string {
  if (obstacle) return obstacle;
  const code = dataCode(diagnostic);
  return code === undefined
    ? `bind refused with result ${resultCode}`
    : `${REASONS[code] ?? 'bind refused'} (data ${code})`;
}

/** The accounts of one domain. A login always ends in a bind to the DN of the entry that gives the principal. */
export class DomainAccounts implements DirectoryAccounts {
  private readonly service: DirectoryReader;

  constructor(
    private readonly directory: Directory,
    private readonly settings: ActiveDirectorySettings,
    private readonly store: DomainStore,
  ) {
    this.service = new DirectoryReader(directory.search, settings);
  }

  async validate(typed: string, password: string, withGroups: boolean): Promise<CredentialValidationResult> {
    const { domain } = this.settings;
    const name = parseLogonName(typed, domain);
    if (!name || this.isForeign(name)) return invalidBecause(NO_ACCOUNT);
    if (this.store.hasServiceAccount) {
      const entry = await this.find(this.service, name);
      return entry
        ? this.logIn(entry, typed, password, withGroups)
        : refuseAfterDecoy(this.directory, domainDn(domain), NO_ACCOUNT);
    }
    // This bind only earns the right to search. The server may have taken the name for another account than ours.
    const outcome = await this.directory.bindAs(this.bindName(name), password, (search) =>
      this.find(new DirectoryReader(search, this.settings), name),
    );
    if (!outcome.accepted) return this.refuse(typed, refusalReason(outcome));
    return outcome.value ? this.logIn(outcome.value, typed, password, withGroups) : this.refuse(typed, NO_ACCOUNT);
  }

  async findCaller(key: string, by: 'name' | 'id', withGroups: boolean): Promise<CredentialValidationResult> {
    const entry = await (by === 'id' ? this.findWithId(key) : this.findForOtherSource(key, STATE_ATTRIBUTES));
    const found = entry ?? (by === 'name' ? await this.findByOwnName(key) : undefined);
    if (!found) return invalidBecause(NO_ACCOUNT);
    const obstacle = await accountObstacle(found, this.service);
    return obstacle ? invalidBecause(obstacle) : this.admit(found, this.service, withGroups);
  }

  async groupsOf(typed: string, dn: string | undefined): Promise<string[]> {
    const entry = dn === undefined ? await this.findForOtherSource(typed) : await this.service.entry(dn, ['objectSid']);
    return entry ? securityGroups(this.service, entry.dn, this.settings, this.store.warn) : [];
  }

  /** The server ignores spacing and accents. Another source may not, and its `ädmin` is not this domain's `admin`. */
  private async findForOtherSource(typed: string, more: readonly string[] = []): Promise<DirectoryEntry | undefined> {
    const name = parseLogonName(typed, this.settings.domain);
    const entry = name && (await this.find(this.service, name, more));
    const spells = (attribute: string, part: string | undefined): boolean =>
      part !== undefined && textsOf(entry, attribute).some((value) => differsOnlyInCase(value, part));
    return spells('sAMAccountName', name?.account) || spells('userPrincipalName', name?.upn) ? entry : undefined;
  }

  private async logIn(
    entry: DirectoryEntry,
    typed: string,
    password: string,
    withGroups: boolean,
  ): Promise<CredentialValidationResult> {
    const outcome = await this.directory.bindAs(entry.dn, password, (search) =>
      this.admit(
        entry,
        this.store.hasServiceAccount ? this.service : new DirectoryReader(search, this.settings),
        withGroups,
      ),
    );
    return outcome.accepted ? outcome.value : this.refuse(typed, refusalReason(outcome));
  }

  private async admit(
    entry: DirectoryEntry,
    reader: DirectoryReader,
    withGroups: boolean,
  ): Promise<CredentialValidationResult> {
    const { callerNameAttribute } = this.settings;
    const [name] = textsOf(entry, callerNameAttribute);
    if (name === undefined) throw unreadable(`${callerNameAttribute} of ${quote(entry.dn)}`);
    const groups = withGroups ? await securityGroups(reader, entry.dn, this.settings, this.store.warn) : [];
    const caller = await this.store.principals.of(name, entry.dn, entry);
    return CredentialValidationResult.valid({ caller, groups, callerDn: entry.dn, callerUniqueId: uniqueIdOf(entry) });
  }

  private async findWithId(id: string): Promise<DirectoryEntry | undefined> {
    const filter = guidFilter(id);
    return filter === undefined ? undefined : (await this.users(this.service, filter, STATE_ATTRIBUTES))[0];
  }

  /** `callerNameAttribute` may hold a name that nobody logs in with, such as an address. */
  private async findByOwnName(name: string): Promise<DirectoryEntry | undefined> {
    const { callerNameAttribute } = this.settings;
    const [entry, other] = await this.users(this.service, equals(callerNameAttribute, name), STATE_ATTRIBUTES);
    return !other && textsOf(entry, callerNameAttribute).some((own) => differsOnlyInCase(own, name))
      ? entry
      : undefined;
  }

  private users(reader: DirectoryReader, filter: string, more: readonly string[]): Promise<readonly DirectoryEntry[]> {
    const { callerSearchBase, callerNameAttribute, domain } = this.settings;
    const own = [callerNameAttribute, 'sAMAccountName', 'userPrincipalName', 'objectGUID'];
    return reader.entries(callerSearchBase ? 'callerSearchBase' : 'domain', {
      base: callerSearchBase || domainDn(domain),
      scope: 'sub',
      filter: allOf(IS_USER, filter),
      attributes: [...new Set([...own, ...this.store.principals.attributes, ...more])],
      limit: 2,
    });
  }

  private refuse(typed: string, reason: string): CredentialValidationResult {
    this.store.log.warn(`Active Directory refused ${quote(typed)}: ${reason}`);
    return invalidBecause(reason);
  }

  private get netbiosName(): string | undefined {
    return this.settings.netbiosName || this.store.netbiosNames.get(this.settings.domain);
  }

  private isForeign({ netbios }: LogonName): boolean {
    return netbios !== undefined && !differsOnlyInCase(netbios, this.netbiosName ?? netbios);
  }

  /** Always qualified, so never the name of a SASL mechanism. */
  private bindName({ account, upn, netbios = this.netbiosName }: LogonName): string {
    return upn ?? (netbios === undefined ? `${account}@${this.settings.domain}` : `${netbios}\\${account}`);
  }

  private async find(
    reader: DirectoryReader,
    name: LogonName,
    more: readonly string[] = [],
  ): Promise<DirectoryEntry | undefined> {
    const { account, upn, netbios } = name;
    if (netbios !== undefined && this.netbiosName === undefined) await this.learnNetbiosName(reader);
    if (this.isForeign(name)) return undefined;
    const names = [
      ...(account === undefined ? [] : [equals('sAMAccountName', account)]),
      ...(upn === undefined ? [] : [equals('userPrincipalName', upn)]),
    ];
    const entries = await this.users(reader, anyOf(names), more);
    if (entries.length < 2) return entries[0];
    const explicit = entries.filter((entry) =>
      textsOf(entry, 'userPrincipalName').some((own) => sameText(own, upn ?? '')),
    );
    return entries.length === 2 && explicit.length === 1 ? explicit[0] : undefined;
  }

  private async learnNetbiosName(reader: DirectoryReader): Promise<void> {
    const { domain } = this.settings;
    const [configuration] = textsOf(
      await reader.entry('', ['configurationNamingContext']),
      'configurationNamingContext',
    );
    const search = {
      scope: 'one',
      filter: equals('nCName', domainDn(domain)),
      attributes: ['nETBIOSName'],
      limit: 1,
    } as const;
    const partitions = configuration ? await reader.run({ ...search, base: `CN=Partitions,${configuration}` }) : [];
    const [name] = textsOf(partitions?.[0], 'nETBIOSName');
    if (name === undefined) throw unreadable(`the NetBIOS name of ${domain}, for which netbiosName can stand in`);
    this.store.netbiosNames.set(domain, name);
  }
}
