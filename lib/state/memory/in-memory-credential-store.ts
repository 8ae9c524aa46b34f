import { type ComponentDefinition, defineComponent } from '../../base/options/component.js';
import type { CredentialStore, CredentialRecord } from '../credentials/credential-store.js';
import { TagIndex } from './tag-index.js';

export class MemoryCredentialStore implements CredentialStore {
  private readonly records = new Map<string, CredentialRecord>();
  private readonly owners = new TagIndex();

  get(key: string): CredentialRecord | undefined {
    return this.records.get(key);
  }

  create(record: CredentialRecord): boolean {
    if (this.records.has(record.key)) return false;
    this.records.set(record.key, { ...record });
    for (const owner of [record.owner, record.ownerName]) this.owners.add(owner, record.key);
    return true;
  }

  update(...[key, revision, { owner, ownerName, payload }]: Parameters<CredentialStore['update']>): boolean {
    const record = this.get(key);
    if (record?.revision !== revision) return false;
    this.delete(key);
    return this.create({ ...record, revision: revision + 1, owner, ownerName, payload });
  }

  delete(key: string): boolean {
    const record = this.get(key);
    if (!record) return false;
    for (const owner of [record.owner, record.ownerName]) this.owners.remove(owner, key);
    return this.records.delete(key);
  }

  find(owner: string): CredentialRecord[] {
    return [...this.owners.keysOf(owner)].flatMap((key) => this.get(key) ?? []);
  }
}

/** Keeps API keys and the like in this process, for tests. A restart loses them, and other nodes do not see them. */
export function inMemoryCredentialStore(): ComponentDefinition<CredentialStore> {
  return defineComponent((host, path) => {
    if (process.env.NODE_ENV === 'production') {
      host.log.warn(
        `${path} is in this process's memory, so a restart loses all that it keeps. Use typeOrmCredentialStore().`,
      );
    }
    return new MemoryCredentialStore();
  });
}
