import { hash } from 'node:crypto';
import { RECORD_OVERHEAD_BYTES, STRANGER_BOUNDS } from '../stranger-bounds.js';

export interface Script {
  readonly source: string;
  readonly digest: string;
}

/** The fields of a record's hash, in the order in which they are read. */
export const FIELDS = ['kind', 'revision', 'touchedAt', 'expiresAt', 'tags', 'payload'] as const;

const RECEIPT_MS = 5 * 60_000;

const BOUNDS = [...STRANGER_BOUNDS].map(
  ([kind, { total, least, countsBytes }]) =>
    `['${kind}'] = { total = ${total}, least = ${least}, countsBytes = ${countsBytes} }`,
);

// KEYS[1] is a record, and the only key that is declared, since a cluster refuses keys of several slots even on one
// shard. The others start as it does, with the client's own `keyPrefix`. ARGV starts with the application's time, the
// record's key and the call's id. Lifetimes are relative, so Redis's clock may differ. An index outlives its records by
// a minute, so that a node whose clock is ahead hides none from the others.
const PRELUDE = `
local now, key = tonumber(ARGV[1]), ARGV[2]
local base = string.sub(KEYS[1], 1, #KEYS[1] - #('record:' .. key))
local margin = 60000
local bounds = { ${BOUNDS.join(', ')} }
local function whole(number) return string.format('%.0f', number) end
local function field(of, name) return redis.call('HGET', base .. 'record:' .. of, name) end
local function live(revision)
  local found = redis.call('HMGET', KEYS[1], 'expiresAt', 'revision')
  return found[1] and tonumber(found[1]) > now and (not revision or found[2] == revision)
end
local function tags(of) return cjson.decode(field(of, 'tags') or '[]') end
local function outlive(index, lifetime)
  if redis.call('PTTL', index) < lifetime + margin then redis.call('PEXPIRE', index, whole(lifetime + margin)) end
end
`;

// A bounded kind has its keys in the order of their last write and of their expiry, and a hash of their weights. Expired
// records make room first, so short-lived ones push out no other. A node without these indexes may change any record.
const UPKEEP = `
local function indexes(kind) return base .. 'order:' .. kind, base .. 'expiry:' .. kind, base .. 'weights:' .. kind end
local function unlist(kind, of)
  local order, expiry, weights = indexes(kind)
  local weight = redis.call('HGET', weights, of)
  redis.call('ZREM', order, of)
  redis.call('ZREM', expiry, of)
  if redis.call('EXISTS', order) == 0 then return redis.call('DEL', weights) end
  if not weight then return end
  redis.call('HDEL', weights, of)
  redis.call('HINCRBY', weights, ':total', '-' .. weight)
end
local function remove(of)
  local kind = field(of, 'kind')
  for _, tag in ipairs(tags(of)) do redis.call('ZREM', base .. 'tag:' .. tag, of) end
  redis.call('DEL', base .. 'record:' .. of)
  if bounds[kind] then unlist(kind, of) end
end
local function makeRoom(kind)
  local order, expiry, weights = indexes(kind)
  for looked = 1, math.huge do
    local isFull = tonumber(redis.call('HGET', weights, ':total')) > bounds[kind].total
    if looked > 2 and not isFull then return end
    local due = redis.call('ZRANGEBYSCORE', expiry, '-inf', ARGV[1], 'LIMIT', 0, 1)[1]
    local of = due or (isFull and redis.call('ZRANGE', order, 0, 0)[1])
    if not of or of == key then return end
    local expiresAt = field(of, 'expiresAt')
    if field(of, 'kind') ~= kind then unlist(kind, of)
    elseif due and tonumber(expiresAt) > now then redis.call('ZADD', expiry, expiresAt, of)
    else remove(of) end
  end
end
local function list(kind, expiresAt)
  local order, expiry, weights = indexes(kind)
  local weight = bounds[kind].least
  if bounds[kind].countsBytes then
    weight = math.max(weight, ${RECORD_OVERHEAD_BYTES} + redis.call('HSTRLEN', KEYS[1], 'payload'))
  end
  unlist(kind, key)
  redis.call('ZADD', order, whole(redis.call('HINCRBY', weights, ':writes', 1)), key)
  redis.call('ZADD', expiry, expiresAt, key)
  redis.call('HSET', weights, key, whole(weight))
  redis.call('HINCRBY', weights, ':total', whole(weight))
  for _, index in ipairs({ order, expiry, weights }) do outlive(index, tonumber(expiresAt) - now) end
  makeRoom(kind)
end
local function expire(expiresAt)
  local lifetime = tonumber(expiresAt) - now
  if lifetime <= 0 then return remove(key) end
  for _, tag in ipairs(tags(key)) do
    local set = base .. 'tag:' .. tag
    redis.call('ZREMRANGEBYSCORE', set, '-inf', whole(now - margin))
    redis.call('ZADD', set, expiresAt, key)
    outlive(set, lifetime)
  end
  redis.call('PEXPIRE', KEYS[1], whole(lifetime))
  local kind = field(key, 'kind')
  if bounds[kind] then list(kind, expiresAt) end
end
`;

// At maxmemory, Redis judges a script by its first write alone: SET is refused, and after DEL anything goes.
// The receipt lets a call that ioredis sends again, because its answer was lost, answer as it did the first time.
const WRITING = `
local receipt = base .. 'receipt:' .. ARGV[3]
local function needRoom() redis.call('SET', receipt, 0, 'PX', ${RECEIPT_MS}) end
local function goOnWhenFull() redis.call('DEL', receipt) end
local function once(write)
  local answer = redis.call('GET', receipt)
  if answer then return tonumber(answer) end
  answer = write()
  goOnWhenFull()
  redis.call('SET', receipt, answer, 'PX', ${RECEIPT_MS})
  return answer
end
`;

function script(source: string): Script {
  return { source, digest: hash('sha1', source) };
}

function writingScript(body: string): Script {
  return script(PRELUDE + UPKEEP + WRITING + body);
}

/** ARGV: now, key, id, then the values of `FIELDS`. */
export const CREATE_RECORD = writingScript(`
return once(function()
  if live() then return 0 end
  if bounds[ARGV[4]] then needRoom() end
  remove(key)
  redis.call('HSET', KEYS[1], ${FIELDS.map((field, index) => `'${field}', ARGV[${index + 4}]`).join(', ')})
  expire(ARGV[7])
  return 1
end)`);

/** ARGV: now, key, id, revision, expiresAt, payload. */
export const UPDATE_RECORD = writingScript(`
return once(function()
  if not live(ARGV[4]) then return 0 end
  local bound = bounds[field(key, 'kind')]
  local grows = bound and bound.countsBytes and #ARGV[6] > redis.call('HSTRLEN', KEYS[1], 'payload')
  if grows then needRoom() else goOnWhenFull() end
  redis.call('HSET', KEYS[1], 'revision', whole(ARGV[4] + 1), 'expiresAt', ARGV[5], 'payload', ARGV[6])
  expire(ARGV[5])
  return 1
end)`);

/** ARGV: now, key, an empty id, touchedAt, expiresAt. */
export const TOUCH_RECORD = writingScript(`
if not live() then return 0 end
goOnWhenFull()
redis.call('HSET', KEYS[1], 'touchedAt', ARGV[4], 'expiresAt', ARGV[5])
expire(ARGV[5])
return 1`);

/** ARGV: now, key, id, and perhaps a revision. */
export const DELETE_RECORD = writingScript(`
return once(function()
  if not live(ARGV[4]) then return 0 end
  remove(key)
  return 1
end)`);

/** KEYS[1] is a tag's set. ARGV: now, the tag. Gives pairs of a key and its `FIELDS`. */
export const FIND_RECORDS = script(`
local records = string.sub(KEYS[1], 1, #KEYS[1] - #('tag:' .. ARGV[2])) .. 'record:'
local found = {}
for _, key in ipairs(redis.call('ZRANGEBYSCORE', KEYS[1], '(' .. ARGV[1], '+inf')) do
  found[#found + 1] = { key, redis.call('HMGET', records .. key, '${FIELDS.join("', '")}') }
end
return found`);
