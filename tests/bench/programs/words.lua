local n, vocabulary, counts, seed = 20000, {}, {}, 1
for i = 0, n - 1 do vocabulary[i] = "word" .. i * 7919 end
for _ = 1, 6000000 do
  seed = seed * 16807 % 2147483647
  local w = vocabulary[seed % n]
  counts[w] = (counts[w] or 0) + 1
end
local distinct, most = 0, 0
for _, c in pairs(counts) do distinct = distinct + 1; most = math.max(most, c) end
print(distinct .. " " .. most)
