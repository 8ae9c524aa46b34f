import { Logger } from '@nestjs/common';
import { LRUCache } from 'lru-cache';

const REPEAT_AFTER_MS = 10_000;
const MAX_QUOTED_LENGTH = 300;
const INVISIBLE = /[\p{Cc}\p{Cf}\p{Zl}\p{Zp}]/gu;

function oneLine(text: string): string {
  return text.replace(INVISIBLE, (character) => `\\u{${(character.codePointAt(0) ?? 0).toString(16)}}`);
}

/** Text from outside, made safe for a log line: quoted, shortened and on one line. */
export function quote(text: string): string {
  return oneLine(JSON.stringify(text.length > MAX_QUOTED_LENGTH ? `${text.slice(0, MAX_QUOTED_LENGTH)}…` : text));
}

/** An error's message and those of its causes. Other fields are left out: drivers put query parameters there. */
export function describeError(error: unknown): string {
  const parts: string[] = [];
  for (let link = error; link !== undefined && link !== null && parts.length < 4; link = (link as Error).cause) {
    const { message, code } = link as { message?: unknown; code?: unknown };
    const text = [link, message, code].find((part) => typeof part === 'string' && part !== '') as string | undefined;
    parts.push((text ?? 'unknown error').slice(0, 1000));
  }
  return parts.join(': ');
}

/** One application's log. Every message is one line, and a fault that repeats is not written for every request. */
export class SecurityLog {
  /** @internal Sees every fault, also one that is not written again. */
  onFault: ((fault: unknown) => void) | undefined;
  private readonly logger = new Logger('Security');
  private readonly warned = new Set<string>();
  private readonly recent = new LRUCache<string, true>({ max: 200, ttl: REPEAT_AFTER_MS });

  debug(message: string): void {
    this.logger.debug(oneLine(message));
  }

  info(message: string): void {
    this.logger.log(oneLine(message));
  }

  warn(message: string): void {
    this.logger.warn(oneLine(message));
  }

  /** `topic` must come from a fixed set, never from a request. */
  warnOnce(topic: string, message: string): void {
    if (this.warned.has(topic)) return;
    this.warned.add(topic);
    this.warn(message);
  }

  fault(error: unknown): void {
    this.onFault?.(error);
    const line = oneLine(describeError(error));
    if (this.recent.has(line)) return;
    this.recent.set(line, true);
    this.logger.error(line);
  }
}
