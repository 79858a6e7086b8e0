local sqrt = math.sqrt

local function simpson(f, a, b, n)
  local h, sum = (b - a) / n, 0
  for i = 0, n - 1 do
    local x = a + i * h
    sum = sum + f(x) + 4 * f(x + h / 2) + f(x + h)
  end
  return sum * h / 6
end
local function square(x) return x * x end
local function bell(x) return 4 / (1 + square(x)) end
local function cubic(x) return ((2 * x - 3) * x + 5) * x - 1 end
local function slice_area(x)
  return simpson(function(y) return sqrt(square(x) + square(y)) end, 0, 1, 500)
end

local function element(i, j) return 1 / ((i + j - 2) * (i + j - 1) / 2 + i) end
local function transposed(i, j) return element(j, i) end
local function times(matrix, v)
  local result = {}
  for i = 1, #v do
    local sum = 0
    for j = 1, #v do sum = sum + matrix(i, j) * v[j] end
    result[i] = sum
  end
  return result
end
local function spectral_norm(n)
  local u, v = {}, nil
  for i = 1, n do u[i] = 1 end
  for _ = 1, 20 do v = u; u = times(transposed, times(element, v)) end
  local uv, vv = 0, 0
  for i = 1, n do uv = uv + u[i] * v[i]; vv = vv + square(v[i]) end
  return sqrt(uv / vv)
end

local area = simpson(bell, 0, 1, 3000000) + simpson(cubic, 0, 2, 3000000) + simpson(slice_area, 0, 1, 500)
print(string.format("%.6f %.9f", area, spectral_norm(700)))
