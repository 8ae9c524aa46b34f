import { recover } from '../../base/awaitable.js';
import { isJsonObject } from '../../base/json.js';
import { SecurityError } from '../../base/security-error.js';
import { watchPreflight } from '../../http/frontend-warnings.js';
import { preflightMethod } from '../../http/frontends.js';
import { requestKind, markAsCall } from '../../http/request-kind.js';
import type { Caller } from '../../identity-stores/caller/caller.js';
import { codedError } from '../../mechanisms/contract/coded-error.js';
import { EndpointError } from '../../mechanisms/contract/endpoint-error.js';
import type { Exchange } from '../../mechanisms/contract/exchange.js';
import type { Feature } from '../../mechanisms/contract/feature.js';
import { loadSavedRequest, continuationOf } from '../../mechanisms/dialog/saved-request.js';
import type { OwnerHint } from '../../state/sessions/session-id.js';
import type { AccessJudge } from '../access-judge.js';
import type { Authenticator } from '../authenticator.js';
import type { EndpointFinder, EndpointRequest } from '../endpoint-finder.js';
import { takeTokens } from '../gate/keep-pair.js';
import { type Refusal, DRAFTED, faultRefusal, httpError } from '../refusal.js';
import type { EndpointTable, MountedEndpoint } from './endpoint-table.js';
import { type Fields, postedFields } from './posted-fields.js';
import { ServedCall, AlreadyAnswered } from './served-call.js';

function defaultDescription({ name, roles }: Caller): unknown {
  return { name, roles };
}

/** Whether the response has a body or leads elsewhere, so that nothing is to be added to it. */
function isDrafted({ response }: Exchange): boolean {
  return response.raw.headersSent || response.body !== undefined || response.leadsElsewhere;
}

/** Whose browser this is, which a login makes it impossible to tell. Whatever needs the session meets a fault later. */
async function ownerBeforeLogin({ session }: Exchange): Promise<OwnerHint | undefined> {
  await recover(
    () => session.load(),
    () => undefined,
  );
  return session.previousOwner;
}

/** The request that a login interrupted, if there is one. */
async function takeSavedUrl(exchange: Exchange, caller: Caller, owner?: OwnerHint): Promise<string | undefined> {
  const saved = await loadSavedRequest(exchange);
  if (!saved) return undefined;
  const { url, dialog } = await continuationOf(exchange, { ...saved, owner: saved.owner ?? owner }, caller);
  await exchange.session.setDialog(dialog);
  return url;
}

/** Serves the endpoints of features and mechanisms. */
export class EndpointServer implements EndpointFinder {
  constructor(
    private readonly table: EndpointTable,
    private readonly judge: AccessJudge,
    private readonly authenticator: Authenticator,
    private readonly features: readonly Feature[],
    private readonly describeCaller: (caller: Caller) => unknown = defaultDescription,
  ) {}

  /** A path that a login dialog has recognized as its own keeps the dialog's rules. */
  find(exchange: Exchange): EndpointRequest | undefined {
    const { request, pass } = exchange;
    const mounted = pass.endpointOf && !pass.forwarded ? undefined : this.table.find(request.method, request.path);
    return mounted && { enter: () => this.enter(exchange, mounted), serve: () => this.serve(exchange, mounted) };
  }

  noticePreflight(exchange: Exchange): void {
    const { request, application } = exchange;
    const owner = this.table.find(preflightMethod(request) ?? '', request.path)?.owner;
    if (owner)
      watchPreflight(
        exchange,
        application.traitsOf(owner.name).some((traits) => traits.usesSession),
      );
  }

  /** A parser would refuse a bad body in words of its own, and Nest's CSRF protection a post from another site. */
  private async enter(exchange: Exchange, { endpoint }: MountedEndpoint): Promise<boolean> {
    const { request } = exchange;
    if (endpoint.jsonOnly || requestKind(request) !== 'navigation') markAsCall(request.raw);
    const expectsCrossSite = endpoint.crossSite === true;
    exchange.recognize({ expectsCrossSite });
    if (!(await this.fieldsOf(exchange))) return true;
    await request.loadParameters();
    return expectsCrossSite && request.method === 'POST';
  }

  private async serve(exchange: Exchange, mounted: MountedEndpoint): Promise<Refusal> {
    const release = exchange.hold();
    try {
      const fields = await this.fieldsOf(exchange);
      exchange.request.raw.resume();
      const call = new ServedCall(exchange, mounted, fields ?? {}, this.authenticator);
      const refusal = (await this.admit(exchange, mounted, fields)) ?? (await this.run(call));
      if (refusal instanceof EndpointError) await this.fail(call, refusal);
      return refusal instanceof EndpointError && isDrafted(exchange) ? DRAFTED : refusal;
    } catch (fault) {
      return faultRefusal(exchange, fault);
    } finally {
      release();
    }
  }

  private fieldsOf(exchange: Exchange): Promise<Fields | undefined> {
    return exchange.note(exchange.request, () => postedFields(exchange.request));
  }

  private async admit(exchange: Exchange, mounted: MountedEndpoint, fields?: Fields): Promise<Refusal | undefined> {
    const { request, application, pass } = exchange;
    if (request.method === 'POST' && !pass.expectsCrossSite && application.crossSite.isForged(request)) {
      application.crossSite.explainRefusal(request, application.log);
      return codedError(httpError(403));
    }
    if (!fields)
      return new EndpointError(400, 'INVALID_REQUEST', 'The body must be a JSON object or a form, of at most 100 KiB');
    if (!mounted.isJudged) return undefined;
    const refusal = await this.judge.decide(exchange, mounted.access);
    return refusal instanceof Error ? codedError(refusal) : refusal;
  }

  private async run(call: ServedCall): Promise<Refusal> {
    const { exchange, caller: before } = call;
    try {
      const owner = call.isNavigation ? await ownerBeforeLogin(exchange) : undefined;
      const result: unknown = await call.endpoint.handle(call);
      if (!isDrafted(exchange)) await this.succeed(call, result, before, owner);
      return DRAFTED;
    } catch (fault) {
      if (fault instanceof AlreadyAnswered) return DRAFTED;
      const error = faultRefusal(exchange, fault);
      // The filters will not see it, since the request has its answer.
      if (exchange.response.raw.headersSent && !(error instanceof SecurityError)) exchange.application.log.fault(error);
      return error instanceof SecurityError ? codedError(error) : error;
    }
  }

  private async succeed(call: ServedCall, result: unknown, before?: Caller, owner?: OwnerHint): Promise<void> {
    const { exchange, caller } = call;
    const tokens = takeTokens(exchange);
    if (tokens)
      return this.draftJson(exchange, { ...(result !== caller && isJsonObject(result) && result), ...tokens });
    const hasLoggedIn = caller !== undefined && caller !== before;
    const tellsCaller = caller && (result === caller || (result === undefined && hasLoggedIn));
    const told = tellsCaller ? { caller: await this.describeCaller(caller) } : result;
    if (call.isNavigation && (exchange.response.status ?? 200) < 400) {
      if (await this.showPage(call, { result: told })) return;
      if (hasLoggedIn) return call.redirect(call.returnTo ?? (await takeSavedUrl(exchange, caller, owner)) ?? '/');
      if (call.endpoint.method === 'POST') return call.redirect('/');
    }
    this.draftJson(exchange, told);
  }

  private async fail(call: ServedCall, error: EndpointError): Promise<void> {
    const { exchange, endpoint } = call;
    if (exchange.response.raw.headersSent) return;
    exchange.response.status = error.getStatus();
    const body = endpoint.describeError?.(error);
    if (body !== undefined) this.draftJson(exchange, body);
    else if (call.isNavigation) await this.showPage(call, { error });
  }

  private async showPage(call: ServedCall, outcome: { result?: unknown; error?: EndpointError }): Promise<boolean> {
    for (const feature of this.features) {
      await feature.showPage?.(call, outcome);
      if (isDrafted(call.exchange)) return true;
    }
    return false;
  }

  private draftJson({ response }: Exchange, value: unknown): void {
    response.body = JSON.stringify(value) as string | undefined;
    response.status ??= response.body === undefined ? 204 : 200;
    if (response.body === undefined) return;
    const [type = 'application/json; charset=utf-8'] = response.takeHeader('content-type');
    response.setHeader('Content-Type', type);
  }
}
