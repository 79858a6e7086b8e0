local floor = math.floor

local function push(heap, e)
  local i = #heap + 1
  while i > 1 do
    local parent = floor(i / 2)
    if heap[parent].cost <= e.cost then break end
    heap[i] = heap[parent]
    i = parent
  end
  heap[i] = e
end

local function take_least(heap)
  local least = heap[1]
  local e = table.remove(heap)
  local n, i = #heap, 1
  if n == 0 then return least end
  while 2 * i <= n do
    local child = 2 * i
    if child < n and heap[child + 1].cost < heap[child].cost then child = child + 1 end
    if heap[child].cost >= e.cost then break end
    heap[i] = heap[child]
    i = child
  end
  heap[i] = e
  return least
end

local function shortest(graph, source)
  local best, heap = {}, { { cost = 0, vertex = source } }
  for v = 1, #graph do best[v] = math.huge end
  best[source] = 0
  while #heap > 0 do
    local nearest = take_least(heap)
    if nearest.cost <= best[nearest.vertex] then
      for _, e in ipairs(graph[nearest.vertex]) do
        local cost = nearest.cost + e.weight
        if cost < best[e.target] then best[e.target] = cost; push(heap, { cost = cost, vertex = e.target }) end
      end
    end
  end
  return best
end

local seed = 1
local function random(n) seed = seed * 16807 % 2147483647; return seed % n end
local n, graph, total = 10000, {}, 0
for v = 1, n do
  local edges = { { target = v % n + 1, weight = 100 } }
  for _ = 1, 5 do edges[#edges + 1] = { target = random(n) + 1, weight = random(100) + 1 } end
  graph[v] = edges
end
for source = 1, 12 do
  for _, cost in ipairs(shortest(graph, source)) do total = total + cost end
end
print(total)
