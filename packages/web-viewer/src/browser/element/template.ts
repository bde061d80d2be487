/** Nothing is ever put into this markup: all text is set as text. */
export const MARKUP = `
<div class="bar" part="controls" role="toolbar" aria-label="Machine">
  <button id="ctrl-alt-del">Ctrl+Alt+Del</button>
  <button id="full-screen">Full screen</button>
  <button id="disconnect">Disconnect</button>
  <select id="monitor" aria-label="Monitor"></select>
  <form id="typing">
    <input name="text" aria-label="A line to type in the machine" placeholder="Type a line…" autocomplete="off"
      autocapitalize="off" autocorrect="off" spellcheck="false" enterkeyhint="send">
  </form>
</div>
<div class="stage"><canvas part="screen"></canvas></div>
<form id="login" part="login">
  <p id="reason" role="alert"></p>
  <fieldset>
    <label>User name <input name="user" autocomplete="username" autocapitalize="off" maxlength="512"></label>
    <label>Password <input name="password" type="password" autocomplete="current-password" maxlength="512"></label>
  </fieldset>
  <button>Connect</button>
</form>
<p id="hint" part="hint" role="status"></p>`;

export const STYLE = `
:host { display: flex; flex-direction: column; font: 14px/1.4 system-ui, sans-serif; color: CanvasText; background: Canvas }
:host([hidden]), [hidden], :host(:not([controls])) :is(.bar, #login, #hint) { display: none !important }
* { box-sizing: border-box }
.stage { flex: auto; display: flex; justify-content: center; align-items: center; min-height: 0; background: #111 }
canvas { max-width: 100%; max-height: 100%; min-width: 0 }
canvas:focus { outline: 2px solid #3b82f6 }
.bar { display: flex; flex-wrap: wrap; gap: 8px; padding: 8px }
#typing { flex: 1 1 10em; margin: 0 }
#typing input { width: 100% }
button, input, select { font: inherit; color: inherit; padding: 6px 12px; border: 1px solid #8888; border-radius: 6px }
button { background: #8882; cursor: pointer }
#hint { margin: 0; padding: 8px; text-align: center }
#login, fieldset { display: grid; gap: 14px; border: 0 }
#login { width: min(22em, 100%); margin: auto; padding: 16px }
#login p, fieldset { margin: 0; padding: 0 }
#login button { color: #fff; background: #2563eb; border-color: transparent }
#reason { font-size: 16px }
label { display: grid; gap: 4px }`;
