local n, seed, sum = 50000, 42, 0
for _ = 1, 8 do
  local v = {}
  for i = 1, n do seed = seed * 16807 % 2147483647; v[i] = { key = seed, id = i } end
  table.sort(v, function(a, b) return a.key < b.key end)
  for i = 1, n, 100 do sum = sum + v[i].id end
end
print(sum)
