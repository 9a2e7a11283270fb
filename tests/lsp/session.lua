-- What a user does in Neovim, through its own client. Any error fails the test.

local function await(what, holds)
  assert(vim.wait(30000, holds, 10), "never saw " .. what)
end

local function shows(words)
  return function()
    local all = vim.diagnostic.get(0)
    return #all == 1 and all[1].message:find(words, 1, true) ~= nil
  end
end

local function session()
  await("the misspelt event", shows("`rnig` is not defined"))
  local fault = vim.diagnostic.get(0)[1]
  assert(vim.fn.getline(2):sub(fault.col + 1, fault.end_col) == "rnig", vim.inspect(fault))

  vim.api.nvim_win_set_cursor(0, { 2, fault.col })
  vim.ui.select = function(choices, _, choose) choose(choices[1], 1) end
  vim.lsp.buf.code_action()
  await("the fix take effect", function() return #vim.diagnostic.get(0) == 0 end)

  vim.api.nvim_win_set_cursor(0, { 2, fault.col })
  local answers = vim.lsp.buf_request_sync(0, "textDocument/hover", vim.lsp.util.make_position_params(0, "utf-16"), 30000)
  local hover = select(2, next(answers)).result.contents.value
  assert(hover:find("ring :: Event", 1, true) and hover:find("Someone is outside.", 1, true), hover)

  local function lens()
    vim.lsp.codelens.refresh()
    local first = vim.lsp.codelens.get(0)[1]
    return first and first.command.title or ""
  end
  await("the lens", function() return lens() == "Check" end)
  vim.api.nvim_win_set_cursor(0, { 3, 0 })
  vim.lsp.codelens.run()
  await("the verdict in the lens", function() return lens():find("^fail") ~= nil end)
  await("the trace", shows("trace: <ring>"))

  vim.api.nvim_win_set_cursor(0, { 2, fault.col })
  vim.lsp.buf.rename("knock")
  await("the new name", function() return vim.fn.getline(2):find("knock") ~= nil end)
  await("the verdict go", function() return #vim.diagnostic.get(0) == 0 end)
  vim.cmd("wall")
end

local succeeded, why = pcall(session)
if not succeeded then
  io.stderr:write(tostring(why), "\n")
end
vim.cmd(succeeded and "qall!" or "cquit")
