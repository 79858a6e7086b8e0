local seed = 1
local function random(n) seed = seed * 16807 % 2147483647; return seed % n end

local function dense(n)
  local m, sum = {}, 0
  for i = 1, n do m[i] = i % 100 end
  for _ = 1, 10 * n do local k = random(n) + 1; m[k] = m[k] + 1 end
  for k = 1, 2 * n do sum = sum + (m[k] or 1) end
  return sum
end

local function sparse(n)
  local m, sum = {}, 0
  for _ = 1, 5 * n do local k = random(n) * 40503 + 100000000; m[k] = (m[k] or 0) + 1 end
  for _ = 1, 5 * n do
    if m[random(2 * n) * 40503 + 100000000] then sum = sum + 1 end
  end
  for k, count in pairs(m) do sum = sum + k % 7 * count end
  return sum
end

local function named(n)
  local names, m, sum = {}, {}, 0
  for i = 0, 2 * n - 1 do names[i] = "user" .. i * 7919 end
  for _ = 1, 20 * n do local name = names[random(n)]; m[name] = (m[name] or 0) + 1 end
  for _ = 1, 20 * n do
    if m[names[random(2 * n)]] then sum = sum + 1 end
  end
  for name, count in pairs(m) do sum = sum + #name * count end
  return sum
end

local a, b, c = 0, 0, 0
for _ = 1, 5 do a = a + dense(40000); b = b + sparse(40000); c = c + named(10000) end
print(a .. " " .. b .. " " .. c)
