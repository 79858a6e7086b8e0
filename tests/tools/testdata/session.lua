-- Edits main.psa with Neovim's own client, and fails at the first thing that is wrong.
local function expect(what, got, wanted)
  assert(vim.deep_equal(got, wanted), what .. ": got " .. vim.inspect(got) .. ", but wanted " .. vim.inspect(wanted))
end

local function line(n, buffer) return vim.api.nvim_buf_get_lines(buffer or 0, n - 1, n, true)[1] end
local function column(n, text) return line(n):find(text, 1, true) - 1 end
local function move(n, text) vim.api.nvim_win_set_cursor(0, { n, column(n, text) }) end
local function await(what, happened) assert(vim.wait(30000, happened, 5), what .. " has not happened") end

local function colours()
  expect("the type of the file", vim.bo.filetype, "psalgol")
  for _, c in ipairs({
    { 1, "import", "psaKeyword" }, { 1, "a comment", "psaComment" }, { 2, "3", "psaNumber" }, { 3, "'", "psaEscape" }, { 3, "geo", "" },
    { 3, "{{", "psaTextEscape" }, { 3, "then", "psaKeyword" }, { 3, 'b"', "psaString" }, { 3, ' if"', "psaText" },
  }) do
    expect("the colour of " .. c[2], vim.fn.synIDattr(vim.fn.synID(c[1], column(c[1], c[2]) + 1, 1), "name"), c[3])
  end
end

local function session()
  local status
  local id = vim.lsp.start_client({ cmd = { "pvm", "lsp" }, root_dir = vim.fn.getcwd(), on_exit = function(code) status = code end })
  vim.lsp.buf_attach_client(0, id)
  local client = vim.lsp.get_client_by_id(id)
  await("starting", function() return client.initialized end)
  local function ask(method, more)
    local parameters = vim.tbl_extend("force", vim.lsp.util.make_position_params(0, "utf-16"), more or {})
    local answer = vim.lsp.buf_request_sync(0, "textDocument/" .. method, parameters, 30000)[id]
    return assert(answer.result, method .. ": " .. vim.inspect(answer))
  end
  local function each(list, part) return vim.tbl_map(function(item) return item[part] end, list) end

  move(3, "norm")
  expect("hover", ask("hover").contents.value, "procedure norm( point p -> real )\n\nThe square of its distance from the origin.")
  local definition = ask("definition")[1]
  expect("definition", { vim.uri_to_fname(definition.uri), definition.range.start }, { vim.fn.getcwd() .. "/shapes.psa", { line = 3, character = 10 } })
  expect("references", #ask("references", { context = { includeDeclaration = true } }), 2)
  vim.lsp.util.apply_workspace_edit(ask("rename", { newName = "length2" }), "utf-16")
  expect("rename there", line(4, vim.fn.bufnr("shapes.psa")):sub(1, 18), "procedure length2(")
  vim.cmd("silent wall")

  move(3, "größe")
  expect("signature", ask("signatureHelp").signatures[1].label, "procedure length2( point p -> real )")
  vim.lsp.util.apply_workspace_edit(ask("rename", { newName = "p" }), "utf-16")
  expect("rename here", line(3), [[print "😀'"",geo.length2( p ),$"{{ {if true then "a" else "b"} if"]])
  vim.lsp.util.apply_text_edits(ask("formatting", { options = { tabSize = 8, insertSpaces = true } }), vim.fn.bufnr(), "utf-16")
  expect("formatting", line(2), "let p = geo.point( 3,4 )")
  expect("symbols", each(ask("documentSymbol"), "name"), { "p" })

  vim.api.nvim_buf_set_lines(0, 3, 3, true, { "let a = ) 1", 'print "😀",nowhere', "print p(  )" })
  await("diagnosing", function() return #vim.diagnostic.get(0) == 3 end)
  local second = vim.diagnostic.get(0)[2]
  expect("a diagnostic after a mistake", { second.lnum, second.col, second.end_col }, { 4, column(5, "nowhere"), #line(5) })
  move(6, " )")
  expect("completion", each(ask("completion").items, "label"), { "x", "y" })
  vim.api.nvim_buf_set_lines(0, 3, 6, true, {})
  await("clearing", function() return #vim.diagnostic.get(0) == 0 end)

  vim.lsp.stop_client(id)
  await("ending", function() return status end)
  expect("the server's status", status, 0)
end

local ok, problem = pcall(function() colours(); session() end)
io.stderr:write(problem or "")
vim.cmd(ok and "qall!" or "cquit!")
