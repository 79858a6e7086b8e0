local n = tonumber(arg[2])
local rounds = 20000000 // n

local function filled()
  local xs = {}
  for i = 1, n do xs[#xs + 1] = i end
  return xs
end

local function job(xs)
  local sum = 0
  for round = 1, rounds do
    if arg[1] == "append" then sum = sum + #filled()
    elseif arg[1] == "index" then for i = 1, #xs do sum = sum + xs[i] end
    elseif arg[1] == "scattered" then for i = 1, n do sum = sum + xs[i * 7919 % n + 1] end
    elseif arg[1] == "assign" then for i = 1, n do xs[i] = round end
    else for _, x in ipairs(xs) do sum = sum + x end end
  end
  return sum + xs[n]
end

local xs, start = filled(), os.clock()
print(job(xs))
print(os.clock() - start)
