autocmd BufRead,BufNewFile *.psa setlocal filetype=psalgol
