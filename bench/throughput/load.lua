-- Arguments: a file of "path<TAB>header<TAB>value" lines, the line to start at, a pattern for the answers' bodies, and
-- the turns to send in: when the first starts, their period, length and number. Times are in milliseconds.
local ffi = require("ffi")
ffi.cdef("struct timeval { long seconds; int microseconds; }; int gettimeofday(struct timeval *, void *);")
local clock = ffi.new("struct timeval")

local thread
function setup(created) thread = created end

local requests, line, expected, start, period, length, turns = {}
function init(args)
  for text in io.lines(args[1]) do
    local path, header, value = text:match("^(.-)\t(.-)\t(.*)$")
    requests[#requests + 1] = wrk.format("GET", path, { [header] = value })
  end
  line, expected = tonumber(args[2]), args[3]
  start, period, length, turns = tonumber(args[4]), tonumber(args[5]), tonumber(args[6]), tonumber(args[7])
  wrong, busy = 0, 0
end

local function elapsed()
  ffi.C.gettimeofday(clock, nil)
  return tonumber(clock.seconds) * 1e3 + clock.microseconds / 1e3 - start
end

function delay()
  local now = elapsed()
  if now < 0 then return math.ceil(-now) end
  if now < turns * period and now % period < length then return 0 end
  return now >= (turns - 1) * period and 3600e3 or math.ceil(period - now % period)
end

function request()
  line = line % #requests + 1
  return requests[line]
end

-- A turn counts from its start to its last answer.
local last = 0
function response(status, _, body)
  local now = elapsed()
  busy, last = busy + now - math.max(last, now - now % period), now
  if status ~= 200 or not body:find(expected) then wrong = wrong + 1 end
end

function done(summary, latency)
  local errors = summary.errors
  io.write(string.format('\n{"answers":%d,"seconds":%f,"p99":%f,"wrong":%d}\n', summary.requests,
    thread:get("busy") / 1e3, latency:percentile(99) / 1e3,
    thread:get("wrong") + errors.connect + errors.read + errors.write + errors.timeout))
end
