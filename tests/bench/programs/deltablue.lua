local REQUIRED, PREFERRED, USUAL, WEAK, WEAKEST = 0, 1, 2, 3, 4
local floor, max, remove = math.floor, math.max, table.remove

local function variable(value) return { value = value, walk = WEAKEST, mark = 0, fixed = true, constraints = {} } end

local function class()
  local methods = {}
  methods.__index = methods
  function methods.new(strength, variables)
    return setmetatable({ strength = strength, variables = variables, inputs = {} }, methods)
  end
  return methods
end
local Stay, Edit, Equality, Scaling = class(), class(), class(), class()

local marks = 0
local function new_mark() marks = marks + 1; return marks end
local function can_set(c, v, mark) return v.mark ~= mark and c.strength < v.walk end

function Stay:choose(mark)
  local v = self.variables[1]
  self.target = can_set(self, v, mark) and v or nil
end
function Stay:execute() end
function Stay:recalculate() self.target.walk, self.target.fixed = self.strength, true end

Edit.choose, Edit.execute = Stay.choose, Stay.execute
function Edit:recalculate() self.target.walk, self.target.fixed = self.strength, false end

local function choose_direction(c, mark)
  local a, b = c.variables[1], c.variables[2]
  c.target = can_set(c, a, mark) and a or nil
  if can_set(c, b, mark) and (not c.target or b.walk >= a.walk) then c.target = b end
  return c.target == a and b or a
end

function Equality:choose(mark) self.inputs = { choose_direction(self, mark) } end
function Equality:execute() self.target.value = self.inputs[1].value end
function Equality:recalculate()
  local v = self.target
  v.walk, v.fixed = max(self.strength, self.inputs[1].walk), true
  for _, input in ipairs(self.inputs) do v.fixed = v.fixed and input.fixed end
  if v.fixed then self:execute() end
end

function Scaling:choose(mark) self.inputs = { choose_direction(self, mark), self.variables[3], self.variables[4] } end
function Scaling:execute()
  local x, factor, offset = self.inputs[1].value, self.inputs[2].value, self.inputs[3].value
  self.target.value = self.target == self.variables[2] and x * factor + offset or floor((x - offset) / factor)
end
Scaling.recalculate = Equality.recalculate

local function add_readers(v, todo)
  for _, c in ipairs(v.constraints) do
    if c ~= v.setter and c.target then todo[#todo + 1] = c end
  end
end

local function satisfy(c)
  local mark = new_mark()
  while c do
    c:choose(mark)
    local v = c.target
    if not v then return end
    for _, input in ipairs(c.inputs) do input.mark = mark end
    local displaced = v.setter
    if displaced then displaced.target = nil end
    v.setter, v.mark = c, mark
    local todo = { c }
    while #todo > 0 do
      local next = remove(todo)
      next:recalculate()
      add_readers(next.target, todo)
    end
    c = displaced
  end
end

local function add(c)
  for _, v in ipairs(c.variables) do v.constraints[#v.constraints + 1] = c end
  satisfy(c)
end

local function retract(c)
  for _, v in ipairs(c.variables) do
    for i, other in ipairs(v.constraints) do
      if other == c then remove(v.constraints, i); break end
    end
  end
  local freed = c.target
  if not freed then return end
  freed.setter, freed.walk, freed.fixed = nil, WEAKEST, true
  local unsatisfied, todo = {}, { freed }
  while #todo > 0 do
    local v = remove(todo)
    for _, other in ipairs(v.constraints) do
      if not other.target then unsatisfied[#unsatisfied + 1] = other
      elseif other ~= v.setter then other:recalculate(); todo[#todo + 1] = other.target end
    end
  end
  for level = REQUIRED, WEAK do
    for _, other in ipairs(unsatisfied) do
      if other.strength == level and not other.target then satisfy(other) end
    end
  end
end

local function ready(c, mark)
  for _, v in ipairs(c.inputs) do
    if v.mark ~= mark and not v.fixed then return false end
  end
  return true
end

local function plan(source)
  local mark, steps, todo = new_mark(), {}, { source }
  while #todo > 0 do
    local c = remove(todo)
    if c.target.mark ~= mark and ready(c, mark) then
      steps[#steps + 1] = c
      c.target.mark = mark
      add_readers(c.target, todo)
    end
  end
  return steps
end

local function drag(v, watched, first, last)
  local c = Edit.new(PREFERRED, { v })
  add(c)
  local steps, sum = plan(c), 0
  for x = first, last do
    v.value = x
    for i = 1, #steps do steps[i]:execute() end
    sum = sum + watched.value
  end
  retract(c)
  return sum
end

local function chain(n)
  local first = variable(0)
  local last = first
  for _ = 1, n do
    local v = variable(0)
    add(Equality.new(REQUIRED, { last, v }))
    last = v
  end
  add(Stay.new(USUAL, { last }))
  return drag(first, last, 1, n)
end

local function projection(n)
  local factor, offset = variable(10), variable(1000)
  local source, shown
  for i = 1, n do
    source, shown = variable(i), variable(0)
    add(Stay.new(WEAK, { source }))
    add(Scaling.new(REQUIRED, { source, shown, factor, offset }))
  end
  return drag(source, shown, 1, 10) + drag(shown, source, 2000, 2050) + drag(factor, shown, 1, 10) + drag(offset, shown, 1, 10)
end

local total = 0
for _ = 1, 300 do total = total + chain(100) + projection(100) end
print(total .. " " .. marks)
