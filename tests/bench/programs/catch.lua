local divisors = { 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15 }
local function inner(n)
  if n % 4 == 1 then error({ code = n }) end
  return n % divisors[n % 16]
end
local function outer(n) return inner(n) + 1 end
local sum = 0
for i = 1, 2000000 do
  local ok, result = pcall(outer, i)
  if ok then sum = sum + result
  elseif type(result) == "table" then sum = sum + result.code % 7
  else sum = sum + 100 end
end
print(sum)
