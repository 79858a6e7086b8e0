local n, column, rising, falling = 12, {}, {}, {}
for i = 1, 2 * n do column[i], rising[i], falling[i] = false, false, false end
local function place(row)
  if row > n then return 1 end
  local ways = 0
  for c = 1, n do
    if not column[c] and not rising[row + c] and not falling[row - c + n] then
      column[c] = true; rising[row + c] = true; falling[row - c + n] = true
      ways = ways + place(row + 1)
      column[c] = false; rising[row + c] = false; falling[row - c + n] = false
    end
  end
  return ways
end
print(place(1))
