local parts = {}
for i = 1, 2000 do parts[i] = "the quick brown fox " .. i .. " jumps over a lazy dog, " end
local text, byte = table.concat(parts), string.byte
local words, vowels, digits = 0, 0, 0
for _ = 1, 60 do
  local inside = false
  for i = 1, #text do
    local c = byte(text, i)
    if c == 32 or c == 44 then inside = false
    else
      if not inside then words = words + 1; inside = true end
      if c == 97 or c == 101 or c == 105 or c == 111 or c == 117 then vowels = vowels + 1
      elseif c >= 48 and c <= 57 then digits = digits + 1 end
    end
  end
end
print(words .. " " .. vowels .. " " .. digits)
