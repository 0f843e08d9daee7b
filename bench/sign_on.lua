-- For wrk. Its arguments are a file of paths and cookies, and the least size of a good response.
local threads, requests, next_request, least_size = {}, {}, 0, 0
good, bad, sample = 0, 0, ""

function setup(thread)
  table.insert(threads, thread)
end

function init(arguments)
  for line in io.lines(arguments[1]) do
    local path, cookie = line:match("(.-)\t(.*)")
    table.insert(requests, wrk.format("GET", path, { Cookie = cookie }))
  end
  least_size = tonumber(arguments[2])
end

function request()
  next_request = next_request % #requests + 1
  return requests[next_request]
end

-- A refusal is a SAML response too, but has no assertion and is much shorter.
function response(status, _, body)
  local _, before = body:find('name="SAMLResponse" value="', 1, true)
  local after = status == 200 and before and body:find('"', before + 1, true)
  if after and after - before > least_size then
    good = good + 1
    -- The first, the 256th, the 512th and so on.
    if bit.band(good, good - 1) == 0 and (good == 1 or good >= 256) then
      sample = sample .. " " .. body:sub(before + 1, after - 1)
    end
  else
    bad = bad + 1
  end
end

function done(summary, latency)
  local thread, errors = threads[1], summary.errors
  local lost = errors.connect + errors.read + errors.write + errors.timeout
  print("RESULT", thread:get("good"), thread:get("bad") + lost, summary.duration / 1e6,
    latency:percentile(50) / 1e3, latency:percentile(99) / 1e3, latency.max / 1e3,
    thread:get("sample"))
end
