local n = tonumber(arg[2])
local rounds = 4000000 // n

local names = {}
for i = 1, n do
  local k = arg[3] == "dense" and i or i * 2654435761 % 4294967291
  names[i] = arg[4] == "int" and k or "key " .. k
end

local function filled()
  local m = {}
  for i = 1, n do m[names[i]] = i end
  return m
end

local function job(m)
  local sum = 0
  for _ = 1, rounds do
    if arg[1] == "fill" then sum = sum + filled()[names[n]]
    elseif arg[1] == "probe" then for i = 1, n do sum = sum + m[names[i]] end
    elseif arg[1] == "scattered" then for i = 1, n do sum = sum + m[names[i * 7919 % n + 1]] end
    else for _, x in pairs(m) do sum = sum + x end end
  end
  return sum
end

local m, start = filled(), os.clock()
print(job(m))
print(os.clock() - start)
