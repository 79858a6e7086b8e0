local byte, min, max = string.byte, math.min, math.max
local seed = 1
local function random(n) seed = seed * 16807 % 2147483647; return seed % n end
local function strand(n)
  local bases, s = { "a", "c", "g", "t" }, {}
  for i = 1, n do s[i] = bases[random(4) + 1] end
  return table.concat(s)
end

local function edit_distance(a, b)
  local n, above, row = #b, {}, {}
  for j = 0, n do above[j] = j end
  for i = 1, #a do
    local x = byte(a, i)
    row[0] = i
    for j = 1, n do
      row[j] = min(above[j] + 1, row[j - 1] + 1, above[j - 1] + (x == byte(b, j) and 0 or 1))
    end
    local spare = above -- gopher-lua gets a swap of two locals by multiple assignment wrong
    above = row
    row = spare
  end
  return above[n]
end

local function common_length(a, b)
  local best = { [0] = {} }
  for j = 0, #b do best[0][j] = 0 end
  for i = 1, #a do
    local above, row, x = best[i - 1], { [0] = 0 }, byte(a, i)
    for j = 1, #b do
      row[j] = x == byte(b, j) and above[j - 1] + 1 or max(above[j], row[j - 1])
    end
    best[i] = row
  end
  return best[#a][#b]
end

local edits, common = 0, 0
for _ = 1, 80 do
  local a = strand(200 + random(200))
  local b = strand(200 + random(200))
  edits = edits + edit_distance(a, b)
  common = common + common_length(a, b)
end
print(edits .. " " .. common)
