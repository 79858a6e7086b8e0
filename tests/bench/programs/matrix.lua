local function filled(n, scale)
  local m = {}
  for i = 1, n do
    m[i] = {}
    for j = 1, n do m[i][j] = (i - j) * scale / n end
  end
  return m
end
local function times(a, b)
  local n, c = #a, {}
  for i = 1, n do
    c[i] = {}
    for j = 1, n do
      local sum = 0.0
      for k = 1, n do sum = sum + a[i][k] * b[k][j] end
      c[i][j] = sum
    end
  end
  return c
end
print(string.format("%.6f", times(filled(300, 1.5), filled(300, 0.25))[17][250]))
