// Fetches the changing part of the page each second. The board has escaped all text in it.
async function refresh() {
  const lost = document.getElementById("lost");
  try {
    const reply = await fetch("/live", { signal: AbortSignal.timeout(5000) });
    if (reply.ok) document.querySelector("main").innerHTML = await reply.text();
    lost.hidden = reply.ok;
  } catch {
    lost.hidden = false;
  }
  setTimeout(refresh, 1000);
}
setTimeout(refresh, 1000);
