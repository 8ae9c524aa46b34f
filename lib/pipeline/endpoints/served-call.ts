import { ForbiddenException } from '@nestjs/common';
import type { AuthenticationParameters } from '../../context/authentication-parameters.js';
import type { HttpResponse } from '../../http/http-response.js';
import { requestKind } from '../../http/request-kind.js';
import type { Caller } from '../../identity-stores/caller/caller.js';
import { invalidCredentials, codedError } from '../../mechanisms/contract/coded-error.js';
import type { EndpointCall } from '../../mechanisms/contract/endpoint-call.js';
import { EndpointError } from '../../mechanisms/contract/endpoint-error.js';
import type { Endpoint } from '../../mechanisms/contract/endpoint.js';
import type { Exchange } from '../../mechanisms/contract/exchange.js';
import type { SuspendedLogin } from '../../mechanisms/contract/login-step.js';
import { MessageContext } from '../../mechanisms/contract/message-context.js';
import { sendOn } from '../../mechanisms/dialog/send-on.js';
import type { Authenticator } from '../authenticator.js';
import type { MountedEndpoint } from './endpoint-table.js';
import type { Fields } from './posted-fields.js';

const MAX_FIELD_LENGTH = 4096;

/** Ends a handler whose request has been answered in its place, as by a redirect to a further step of the login. */
export class AlreadyAnswered extends Error {}

/** What an endpoint's handler is given. */
export class ServedCall implements EndpointCall {
  readonly isNavigation: boolean;
  readonly endpoint: Endpoint;
  /** The URL that a login interrupted, once it has resumed here. */
  returnTo: string | undefined;

  constructor(
    readonly exchange: Exchange,
    private readonly mounted: MountedEndpoint,
    readonly body: Fields,
    private readonly authenticator: Authenticator,
  ) {
    this.endpoint = mounted.endpoint;
    this.isNavigation = requestKind(exchange.request) === 'navigation';
  }

  get response(): HttpResponse {
    return this.exchange.response;
  }

  get caller(): Caller | undefined {
    return this.exchange.caller;
  }

  field(name: string, maxLength?: number): string {
    const value = this.optionalField(name, maxLength);
    if (value === undefined) throw new EndpointError(400, 'INVALID_REQUEST', `The field ${name} is required`);
    return value;
  }

  optionalField(name: string, maxLength: number = MAX_FIELD_LENGTH): string | undefined {
    const value = Object.hasOwn(this.body, name) ? (this.body[name] ?? undefined) : undefined;
    if (value === undefined || (typeof value === 'string' && value.length <= maxLength)) return value;
    const message = `The field ${name} must be one text of at most ${maxLength} characters`;
    throw new EndpointError(400, 'INVALID_REQUEST', message);
  }

  async authenticate(parameters: AuthenticationParameters): Promise<Caller> {
    const { exchange, caller: before } = this;
    const { kind, name } = this.mounted.owner;
    const { mechanism = kind === 'mechanism' ? name : undefined } = parameters;
    const status = await this.authenticator.authenticate(exchange, { ...parameters, mechanism });
    const { caller } = exchange;
    // A mechanism that has logged the caller in may also have sent the browser on.
    if (caller && (status === 'SUCCESS' || (status === 'SEND_CONTINUE' && caller !== before))) return caller;
    throw exchange.response.raw.headersSent ? new AlreadyAnswered() : invalidCredentials();
  }

  async suspendedLogin(): Promise<SuspendedLogin | undefined> {
    const { exchange } = this;
    const { kind, name } = this.mounted.owner;
    if (kind !== 'feature') return undefined;
    const found = this.authenticator.gate.steps?.find(
      exchange,
      name,
      this.optionalField('ticket'),
      (status, returnTo) => {
        if (status !== 'SUCCESS' || !exchange.caller) throw new AlreadyAnswered();
        this.returnTo = returnTo;
        return exchange.caller;
      },
    );
    return found?.catch((fault: unknown) => {
      throw fault instanceof ForbiddenException ? codedError(fault) : fault;
    });
  }

  logout(): Promise<void> {
    return this.authenticator.logout(this.exchange);
  }

  redirect(location: string): void {
    sendOn(new MessageContext(this.exchange, false), location);
  }

  urlOf(path: string): string {
    const { publicUrl, endpoints } = this.exchange.application;
    return (publicUrl.configured?.origin ?? '') + endpoints.pathOf(path);
  }
}
