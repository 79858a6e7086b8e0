local IDLER, WORKER, HANDLER_A, HANDLER_B, DEVICE_A, DEVICE_B = 1, 2, 3, 4, 5, 6
local tasks, current = {}, nil
local sent, holds, printed = 0, 0, 0

local function enqueue(queue, p)
  p.link = nil
  if not queue then return p end
  local last = queue
  while last.link do last = last.link end
  last.link = p
  return queue
end

local function wait() current.waiting = true; return current end
local function hold() holds = holds + 1; current.held = true; return current.lower end
local function release(id) tasks[id].held = false; return id > current.id and tasks[id] or current end
local function send(p)
  local receiver = tasks[p.address]
  local was_empty = not receiver.queue
  sent = sent + 1
  p.address = current.id
  receiver.queue = enqueue(receiver.queue, p)
  return was_empty and receiver.id > current.id and receiver or current
end

local function new_idler(turns)
  local seed = 1
  return function()
    turns = turns - 1
    if turns == 0 then return hold() end
    seed = (seed * 1103 + 12345) % 65536
    return release(seed < 32768 and DEVICE_A or DEVICE_B)
  end
end

local function new_worker()
  local handler, count = HANDLER_A, 0
  return function(p)
    if not p then return wait() end
    handler = handler == HANDLER_A and HANDLER_B or HANDLER_A
    p.address, p.datum = handler, 0
    for i = 1, 4 do count = count % 26 + 1; p.data[i] = count end
    return send(p)
  end
end

local function new_handler()
  local jobs, buffers
  return function(p)
    if p then
      if p.for_device then buffers = enqueue(buffers, p) else jobs = enqueue(jobs, p) end
    end
    local job, buffer = jobs, buffers
    if not job then return wait() end
    if job.datum == 4 then jobs = job.link; return send(job) end
    if not buffer then return wait() end
    buffers = buffer.link
    job.datum = job.datum + 1
    buffer.datum = job.data[job.datum]
    return send(buffer)
  end
end

local function new_device()
  local busy
  return function(p)
    if p then busy = p; printed = printed + p.datum; return hold() end
    if not busy then return wait() end
    local done = busy
    busy = nil
    return send(done)
  end
end

local function start(id, packets, address, run)
  local queue
  for _ = 1, packets do
    queue = { link = queue, address = address, for_device = id ~= WORKER, datum = 0, data = { 0, 0, 0, 0 } }
  end
  current = { lower = current, id = id, queue = queue, waiting = id ~= IDLER, held = false, run = run }
  tasks[id] = current
end

start(IDLER, 0, 0, new_idler(500000))
start(WORKER, 2, 0, new_worker())
start(HANDLER_A, 3, DEVICE_A, new_handler())
start(HANDLER_B, 3, DEVICE_B, new_handler())
start(DEVICE_A, 0, 0, new_device())
start(DEVICE_B, 0, 0, new_device())
while current do
  if current.held or current.waiting and not current.queue then current = current.lower
  else
    local p
    if current.waiting then p = current.queue; current.queue = p.link; current.waiting = false end
    current = current.run(p)
  end
end
print(sent .. " " .. holds .. " " .. printed)
