import { createHmac, timingSafeEqual } from 'node:crypto';
import { randomId } from '../../base/ids.js';
import { requestKind } from '../../http/request-kind.js';
import type { Guesser } from './guess.js';

/** The names that one browser is known for. */
const MAX_TOKENS = 8;
const ID_LENGTH = 12;
const PROOF_LENGTH = 22;
/** The version, a random id, and the id's proof. */
const TOKEN = /^1[\w-]{34}$/;

function tokenOf(secret: string, id: string): string {
  return `1${id}${createHmac('sha256', secret).update(id).digest('base64url').slice(0, PROOF_LENGTH)}`;
}

function cookieName({ application }: Guesser): string {
  return `${application.sessionCookie.name}.device`;
}

function tokensOf(guesser: Guesser): string[] {
  const value = guesser.request.getCookie(cookieName(guesser)) ?? '';
  return value.split('.', MAX_TOKENS).filter((token) => TOKEN.test(token));
}

/** The token in the browser's cookie that was made with a name's secret. It proves an earlier login, and no more. */
export function deviceToken(guesser: Guesser, secret: string): string | undefined {
  return tokensOf(guesser).find((token) =>
    timingSafeEqual(Buffer.from(token), Buffer.from(tokenOf(secret, token.slice(1, 1 + ID_LENGTH)))),
  );
}

/** Gives the browser a token, or renews the one that it has. */
export function markDevice(guesser: Guesser, secret: string, lifetimeMs: number): void {
  const { request, response, application } = guesser;
  // A program that sends its password with each request keeps no cookies.
  const isProgram = request.getHeader('authorization') !== undefined && requestKind(request) !== 'navigation';
  if (isProgram || response.raw.headersSent) return;
  const token = deviceToken(guesser, secret) ?? tokenOf(secret, randomId(9));
  const value = [...new Set([token, ...tokensOf(guesser)])].slice(0, MAX_TOKENS).join('.');
  response.setCookie(cookieName(guesser), value, { ...application.sessionCookie.options, maxAge: lifetimeMs / 1000 });
}
