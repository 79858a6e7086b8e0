local floor, remove = math.floor, table.remove
local seed = 1
local function random(n) seed = seed * 16807 % 2147483647; return seed % n end

local function digits(n)
  local ds = {}
  while n > 0 do ds[#ds + 1] = n % 10; n = floor(n / 10) end
  return ds
end

local function short_ints(n)
  local sum = 0
  for k = 1, n do
    local ds = digits(k)
    for _, d in ipairs(ds) do sum = sum + d end
    if ds[1] == ds[#ds] then sum = sum + 1 end
  end
  return sum
end

local function long_ints(n)
  local xs, sum = {}, 0
  for _ = 1, n do xs[#xs + 1] = random(1000) end
  for i = 2, n do xs[i] = (xs[i] + xs[i - 1]) % 1000 end
  for _, x in ipairs(xs) do
    if x < 500 then sum = sum + 1 end
  end
  while #xs > 0 do sum = sum + remove(xs) end
  return sum
end

local function items(n)
  local all, buckets, stack = {}, {}, {}
  local count, sum = floor(n / 4), 0
  for _ = 1, n do all[#all + 1] = { key = random(count) + 1, weight = random(1000) } end
  for _ = 1, count do buckets[#buckets + 1] = {} end
  for _, it in ipairs(all) do
    local bucket = buckets[it.key]
    bucket[#bucket + 1] = it
  end
  for _, bucket in ipairs(buckets) do
    for _, it in ipairs(bucket) do
      while #stack > 0 and stack[#stack].weight < it.weight do sum = sum + remove(stack).weight end
      stack[#stack + 1] = it
    end
  end
  return sum + #stack
end

local total = 0
for _ = 1, 5 do total = total + short_ints(40000) + long_ints(400000) + items(40000) end
print(total)
