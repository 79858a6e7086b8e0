local sqrt = math.sqrt
local function vec(x, y, z) return { x = x, y = y, z = z } end
local function sphere(centre, radius, tint, shine) return { centre = centre, radius = radius, tint = tint, shine = shine } end

local function plus(a, b) return { x = a.x + b.x, y = a.y + b.y, z = a.z + b.z } end
local function minus(a, b) return { x = a.x - b.x, y = a.y - b.y, z = a.z - b.z } end
local function scaled(a, k) return { x = a.x * k, y = a.y * k, z = a.z * k } end
local function dot(a, b) return a.x * b.x + a.y * b.y + a.z * b.z end
local function unit(a) return scaled(a, 1 / sqrt(dot(a, a))) end

local scene = { sphere(vec(0, -1001, 0), 1000, vec(0.8, 0.8, 0.8), 0.2) }
for i = 0, 7 do
  scene[#scene + 1] = sphere(vec(i % 4 * 1.5 - 2.25, i % 3 * 0.5 - 0.25, 4 + i * 0.5), 0.7, vec(i / 8, 0.5, 1 - i / 8), 0.5)
end
local light, sky = unit(vec(-1, 2, -1)), vec(0.4, 0.6, 0.9)

local function reach(s, origin, direction)
  local offset = minus(s.centre, origin)
  local along = dot(offset, direction)
  local gap = along * along - dot(offset, offset) + s.radius * s.radius
  return gap < 0 and -1 or along - sqrt(gap)
end

local function shaded(point)
  for i = 1, #scene do
    if reach(scene[i], point, light) > 0.0001 then return true end
  end
  return false
end

local function follow(origin, direction, bounces)
  local hit, nearest = nil, math.huge
  for i = 1, #scene do
    local t = reach(scene[i], origin, direction)
    if t > 0.0001 and t < nearest then hit, nearest = scene[i], t end
  end
  if not hit then return sky end
  local point = plus(origin, scaled(direction, nearest))
  local normal = unit(minus(point, hit.centre))
  local lit = dot(normal, light)
  local own = scaled(hit.tint, lit > 0 and not shaded(point) and 0.1 + lit or 0.1)
  if bounces == 0 then return own end
  local reflected = minus(direction, scaled(normal, 2 * dot(direction, normal)))
  return plus(scaled(own, 1 - hit.shine), scaled(follow(point, reflected, bounces - 1), hit.shine))
end

local side, eye, sum = 300, vec(0, 0.5, 0), vec(0, 0, 0)
for row = 1, side do
  for column = 1, side do
    sum = plus(sum, follow(eye, unit(vec(column / side - 0.5, 0.4 - row / side, 1)), 3))
  end
end
print(string.format("%.2f %.2f %.2f", sum.x, sum.y, sum.z))
