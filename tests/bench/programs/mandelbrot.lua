local size, inside = 600, 0
for row = 0, size - 1 do
  for column = 0, size - 1 do
    local cr, ci = 2 * column / size - 1.5, 2 * row / size - 1
    local zr, zi, i = 0.0, 0.0, 0
    while i < 50 and zr * zr + zi * zi <= 4.0 do
      local t = zr * zr - zi * zi + cr
      zi = 2.0 * zr * zi + ci; zr = t; i = i + 1
    end
    if i == 50 then inside = inside + 1 end
  end
end
print(inside)
