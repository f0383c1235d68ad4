create table if not exists note (title text, body text default 'nothing has been written here yet');
