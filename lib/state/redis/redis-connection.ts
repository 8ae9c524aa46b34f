import type { Redis } from 'ioredis';
import { setImmediate } from 'node:timers';
import { describeError } from '../../base/security-log.js';
import type { Script } from './scripts.js';

const FIRST_ATTEMPT = new Set(['wait', 'connecting', 'connect']);

const OTHER_SHARD = /^(?:MOVED|ASK|CROSSSLOT)\b|non local key|same slot/;

/** Redis is at `maxmemory`, and has refused a write that needs room. */
export class RedisFullError extends Error {}

// No cause: ioredis attaches the command's arguments to its errors, and Redis quotes them in one message.
function failed(error: unknown): never {
  const reason = describeError(error).replace(/,? with args beginning with.*/s, '');
  if (/\bOOM\b/.test(reason)) throw new RedisFullError('Redis failed: it is out of memory (OOM). Raise its maxmemory');
  const fix =
    ". This is a cluster: give keyPrefix a hash tag, as in '{security}:', and connect to the shard that has it";
  throw new Error(`Redis failed: ${reason}${OTHER_SHARD.test(reason) ? fix : ''}`);
}

/** Sends commands through the application's client, which it neither configures nor closes. */
export class RedisConnection {
  private interrupted: boolean;
  private isGathering = false;
  private readonly onClose = (): void => {
    this.interrupted = true;
  };

  constructor(private readonly client: Redis) {
    this.interrupted = client.status !== 'ready' && !FIRST_ATTEMPT.has(client.status);
    client.on('close', this.onClose);
  }

  readFields<T>(key: string, fields: readonly string[], read: (values: unknown) => T): Promise<T> {
    const refusal = this.refusal();
    if (refusal) return Promise.reject(refusal);
    this.gatherWrites();
    return this.client.hmget(key, ...fields).then(read, failed);
  }

  async run({ source, digest }: Script, key: string, values: readonly (string | number)[]): Promise<unknown> {
    const refusal = this.refusal();
    if (refusal) throw refusal;
    try {
      return await this.client.evalsha(digest, 1, key, ...values);
    } catch (error) {
      if (!describeError(error).startsWith('NOSCRIPT')) failed(error);
      return this.client.eval(source, 1, key, ...values).catch(failed);
    }
  }

  /** Deletes a key that expires soon anyway, without waiting. */
  discard(key: string): void {
    this.client.del(key).catch(() => undefined);
  }

  release(): void {
    this.client.off('close', this.onClose);
  }

  /** ioredis would queue a command while it is not connected, and run it long after its request has been answered. */
  private refusal(): Error | undefined {
    const { status } = this.client;
    return status !== 'ready' && (this.interrupted || !FIRST_ATTEMPT.has(status))
      ? new Error(`Redis is not connected (the client's status is "${status}")`)
      : undefined;
  }

  /** Lets the commands of one turn of the event loop leave in one write, which costs more than a command does. */
  private gatherWrites(): void {
    const { status, stream } = this.client as Partial<Redis>;
    if (this.isGathering || status !== 'ready' || !stream?.cork) return;
    this.isGathering = true;
    stream.cork();
    setImmediate(() => {
      this.isGathering = false;
      stream.uncork();
    });
  }
}
