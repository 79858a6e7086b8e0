-- An array is a sequence. An object is one too, with its members' names beside it, so that they keep their order.
local null = {}
local byte, sub = string.byte, string.sub
local QUOTE, BACKSLASH, NEWLINE, SPACE, COMMA, COLON, MINUS, ZERO, NINE = byte('"\\\n ,:-09', 1, -1)
local OPEN_OBJECT, CLOSE_OBJECT, OPEN_ARRAY, CLOSE_ARRAY, T, F, N = byte("{}[]tfn", 1, -1)

local seed = 1
local function random(n) seed = seed * 16807 % 2147483647; return seed % n end
local words = { [0] = "id", "name", "street address", "tags", 'a "quoted" word', "two\nlines", "C:\\data", "created_at" }

local function generate(depth)
  local kind = depth == 0 and random(6) or 6 + random(2)
  if kind == 0 then return null
  elseif kind == 1 then return random(2) == 0
  elseif kind <= 3 then return random(200000) - 100000
  elseif kind <= 5 then return words[random(8)] .. " " .. random(1000)
  elseif kind == 6 then
    local a = {}
    for i = 1, 2 + random(5) do a[i] = generate(depth - 1) end
    return a
  end
  local o = { names = {} }
  for i = 1, 2 + random(5) do o.names[i], o[i] = words[i], generate(depth - 1) end
  return o
end

local function emit_string(out, s)
  out[#out + 1] = '"'
  local start = 1
  for i = 1, #s do
    local c = byte(s, i)
    if c == QUOTE or c == BACKSLASH or c == NEWLINE then
      out[#out + 1] = sub(s, start, i - 1)
      out[#out + 1] = "\\"
      out[#out + 1] = c == NEWLINE and "n" or sub(s, i, i)
      start = i + 1
    end
  end
  out[#out + 1] = sub(s, start)
  out[#out + 1] = '"'
end

local function emit(out, v)
  local kind = type(v)
  if v == null then out[#out + 1] = "null"
  elseif kind == "boolean" or kind == "number" then out[#out + 1] = tostring(v)
  elseif kind == "string" then emit_string(out, v)
  elseif not v.names then
    out[#out + 1] = "["
    for i = 1, #v do
      if i > 1 then out[#out + 1] = ", " end
      emit(out, v[i])
    end
    out[#out + 1] = "]"
  else
    out[#out + 1] = "{"
    for i = 1, #v do
      if i > 1 then out[#out + 1] = ", " end
      emit_string(out, v.names[i])
      out[#out + 1] = ": "
      emit(out, v[i])
    end
    out[#out + 1] = "}"
  end
end

local function format(v)
  local out = {}
  emit(out, v)
  return table.concat(out)
end

local function parse(source)
  local at = 1
  local function ahead()
    while byte(source, at) == SPACE do at = at + 1 end
    return byte(source, at)
  end
  local function accept(c)
    if ahead() ~= c then return false end
    at = at + 1
    return true
  end
  local function expect(c) assert(accept(c), "unexpected character") end
  local function keyword(word)
    assert(sub(source, at, at + #word - 1) == word, "unknown word")
    at = at + #word
  end

  local function number()
    local sign, n = accept(MINUS) and -1 or 1, 0
    local c = byte(source, at)
    while c >= ZERO and c <= NINE do
      n, at = n * 10 + c - ZERO, at + 1
      c = byte(source, at)
    end
    return sign * n
  end

  local function quoted()
    expect(QUOTE)
    local s, start = "", at
    while true do
      local c = byte(source, at)
      if c == QUOTE then break end
      if c == BACKSLASH then
        local escaped = sub(source, at + 1, at + 1)
        s = s .. sub(source, start, at - 1) .. (escaped == "n" and "\n" or escaped)
        at = at + 1
        start = at + 1
      end
      at = at + 1
    end
    at = at + 1
    return s .. sub(source, start, at - 2)
  end

  local function value()
    local c = ahead()
    if c == OPEN_OBJECT then
      local o = { names = {} }
      expect(OPEN_OBJECT)
      if ahead() ~= CLOSE_OBJECT then
        repeat o.names[#o + 1] = quoted(); expect(COLON); o[#o + 1] = value() until not accept(COMMA)
      end
      expect(CLOSE_OBJECT)
      return o
    elseif c == OPEN_ARRAY then
      local a = {}
      expect(OPEN_ARRAY)
      if ahead() ~= CLOSE_ARRAY then
        repeat a[#a + 1] = value() until not accept(COMMA)
      end
      expect(CLOSE_ARRAY)
      return a
    elseif c == QUOTE then return quoted()
    elseif c == T then keyword("true"); return true
    elseif c == F then keyword("false"); return false
    elseif c == N then keyword("null"); return null
    end
    return number()
  end

  return value()
end

local original = format(generate(5))
local document, total = original, 0
for _ = 1, 150 do document = format(parse(document)); total = total + #document end
print(total .. " " .. tostring(document == original))
