local names = { [0] = "alpha", "beta", "gamma", "delta", "epsilon" }
local total = 0
for round = 1, 500 do
  local lines = {}
  for i = 1, 2000 do lines[i] = names[i % 5] .. "=" .. i * round .. ";" end
  local document = table.concat(lines)
  total = total + #document + (document:find("delta=9", 1, true) or 0)
end
print(total)
