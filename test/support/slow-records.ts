import { setImmediate as nextTurn } from 'node:timers/promises';
import { MemorySessionStore } from '../../lib/state/memory/memory-session-store.js';

/** The memory store at a distance, so that requests interleave. It notes what is written, and can be down. */
export class SlowRecords {
  readonly memory = new MemorySessionStore();
  readonly written: any[] = [];
  isDown = false;

  get = (key) => this.call(() => this.memory.get(key));
  find = (tag) => this.call(() => this.memory.find(tag));
  touch = (key, clock) => this.call(() => this.memory.touch(key, clock));
  delete = (key, revision?) => this.call(() => this.memory.delete(key, revision));
  create = (record) => this.call(() => this.note(record.key, this.memory.create(record)));
  update = (key, revision, change) => this.call(() => this.note(key, this.memory.update(key, revision, change)));

  private note(key: string, done: boolean) {
    if (done) this.written.push(this.memory.get(key));
    return done;
  }

  private async call<T>(work: () => T) {
    for (let turn = 0; turn < 10; turn++) await nextTurn();
    if (this.isDown) throw new Error('connection refused');
    return work();
  }
}
