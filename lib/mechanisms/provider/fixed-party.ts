import type { Awaitable } from '../../base/awaitable.js';
import { isIssuer, isSameSource } from '../../base/urls.js';
import type { MechanismCall } from '../contract/mechanism-call.js';
import type { Parties } from '../contract/mechanism-traits.js';
import type { ProviderMetadata, ProviderSettings } from './provider.js';
import { mayIssue } from './token-issuer.js';

/** The one party of a mechanism whose options are constants. A wrapper may have other such mechanisms beside it. */
export class FixedParty implements Parties {
  /** @param issuer As the options spell it. */
  constructor(
    private readonly id: string,
    private readonly issuer: string,
    private readonly tenants: ProviderSettings['tenants'],
    private readonly metadata: (call: MechanismCall) => Promise<ProviderMetadata>,
  ) {}

  of(): string {
    return this.id;
  }

  admits(call: MechanismCall, { party, source }: Parameters<Parties['admits']>[1]): Awaitable<boolean> {
    // Listed by itself, it has a name that no other client shares, so its logins outlast a change of its options.
    if (!call.isWrapped) return true;
    if (party !== undefined && party !== this.id) return false;
    if (isSameSource(source, this.issuer) || !isIssuer(source)) return true;
    // Mechanisms for different tenants of one issuer may share a client.
    if (typeof this.tenants === 'object') {
      const segments = source.toLowerCase().split('/');
      if (!this.tenants.some((tenant) => segments.includes(tenant.toLowerCase()))) return false;
    }
    return party !== undefined || this.metadata(call).then(({ issuer }) => mayIssue(issuer, source));
  }
}
